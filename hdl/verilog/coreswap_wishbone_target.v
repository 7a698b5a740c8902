// The master of a device's Wishbone bus, with classic cycles.
//
// A slave that registers its ACK may hold it for a cycle too long. So an access that had wait
// states is followed by a pause of one cycle, in which ACK counts for nothing.
module coreswap_wishbone_target (
  input  wire clk_i,
  input  wire rst_i,
  input  wire valid_i,
  input  wire waited_i,
  output wire ready_o,
  output reg  pause_o,
  output wire stb_o,  // CYC too
  input  wire ack_i,
  input  wire err_i
);
  assign stb_o   = valid_i && !pause_o;
  assign ready_o = stb_o && (ack_i || err_i);

  always @(posedge clk_i) pause_o <= !rst_i && ready_o && waited_i;
endmodule
