// A reset for the first clocks after configuration. An iCE40's block RAM needs a few microseconds.
module coreswap_power_on (
  input  wire clk_i,
  output wire rst_o
);
  reg [7:0] clocks_q = 0;

  assign rst_o = !clocks_q[7];

  always @(posedge clk_i) if (rst_o) clocks_q <= clocks_q + 1;
endmodule
