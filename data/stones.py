"""Seven stones. Two players take one or two in turn, and whoever takes the last one wins.

python data/stones.py 2 1 2    plays the first player's certificate against these replies
"""

import sys

import ehsp

STONES = 7


def lost_games(stones, moves=()):
    """Every game that the second player wins. Literal n says that move n takes two stones, and -n one."""
    if stones <= 0:
        return [moves] if len(moves) % 2 == 0 else []
    turn = len(moves) + 1
    return lost_games(stones - 1, (*moves, -turn)) + lost_games(stones - 2, (*moves, turn))


def formula():
    prefix = [("e" if turn % 2 else "a", [turn]) for turn in range(1, STONES + 1)]
    return ehsp.Formula(prefix, [[-move for move in game] for game in lost_games(STONES)])


def play(strategy, replies):
    stones, seen = STONES, {}
    for turn in range(1, STONES + 1):
        if turn % 2:
            player, takes_two = "the certificate", strategy.evaluate(seen)[turn]
        else:
            player = "the opponent"
            takes_two = seen[turn] = next(replies, "1") == "2"
        taken = min(stones, 1 + takes_two)
        stones -= taken
        print(f"{player} takes {taken}, leaving {stones}")
        if not stones:
            print(f"{player} wins")
            return


if __name__ == "__main__":
    game = formula()
    certificate = ehsp.solve(game, certificate=True).strategy
    ehsp.check(game, certificate)
    play(certificate, iter(sys.argv[1:]))
