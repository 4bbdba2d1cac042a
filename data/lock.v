// An adder, and a copy that is locked: it adds rightly only under the right key.
module lock(input [7:0] a, b, input [15:0] key, output ok);
  wire [15:0] k = key ^ 16'hC0DE;
  wire [7:0] sum = a + b, locked = ((a ^ k[7:0]) + b) ^ (a[0] ? k[15:8] : 8'd0);
  assign ok = locked == sum;
endmodule

// An adder that has lost the carry between its halves. The wire t is to take its place.
module patch(input [7:0] a, b, input t, output ok);
  wire [7:0] sum = a + b;
  wire [3:0] low = a[3:0] + b[3:0], high = a[7:4] + b[7:4] + t;
  assign ok = {high, low} == sum;
endmodule
