"""The functions and classes that `ehsp` exports."""
