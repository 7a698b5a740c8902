// Adds up its input every few cycles, and shows the sum through a mask within the cycle.
module mixer #(parameter [3:0] PERIOD = 1) (
  input  wire        clk,
  input  wire        rst_n,
  input  wire        enable,
  input  wire [39:0] addend,
  input  wire [7:0]  mask,
  output wire [7:0]  masked,
  output reg  [39:0] total
);
  reg [3:0] phase;

  assign masked = total[7:0] & mask;

  always @(posedge clk) begin
    phase <= !rst_n || phase == PERIOD - 1 ? 0 : phase + 1;
    if (!rst_n) total <= 1;
    else if (enable && phase == PERIOD - 1) total <= total + addend;
  end
endmodule
