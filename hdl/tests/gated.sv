// Flip-flops and a memory behind both usual forms of clock gate, one of them behind the other.
module gated (input clk, rst_n, input [7:0] in, output reg [3:0] free, outer, inner, output [7:0] word);
  reg first, second;
  always_latch if (!clk) first = in[0] | free[1];
  wire outer_clk = first & clk;
  always_latch if (outer_clk == 1'b0) second <= in[1];
  wire inner_clk = outer_clk && second;

  reg [7:0] words [0:3];
  assign word = words[in[3:2]];

  initial begin free = 0; inner = 0; words[0] = 0; words[1] = 0; words[2] = 0; words[3] = 0; end
  always @(posedge clk) free <= free + 1;
  always @(posedge outer_clk or negedge rst_n) if (!rst_n) outer <= 5; else outer <= outer + in[7:4];
  always @(posedge inner_clk) begin
    inner <= inner + 1;
    if (in[4]) words[in[6:5]][3:0] <= in[7:4];
    if (in[7]) words[in[6:5]][7:4] <= inner;
  end
endmodule
