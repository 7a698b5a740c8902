// Turns the host's accesses to a device into requests, each of which stays until ready_i.
//
// The host's inputs are held for many cycles, so it announces an access by flipping a bit, and the
// answer flips another. A request then ends by itself, in the cycle after its answer.
module coreswap_target (
  input  wire        clk_i,
  input  wire        rst_i,
  input  wire        access_i,
  output reg         answered_o,
  output reg         error_o,
  output reg  [31:0] load_o,
  output wire        valid_o,
  output reg         waited_o,  // the request of the last cycle is still there
  input  wire        ready_i,
  input  wire        write_i,
  input  wire        error_i,
  input  wire [31:0] load_i
);
  assign valid_o = !rst_i && access_i != answered_o;

  always @(posedge clk_i) begin
    waited_o <= valid_o && !ready_i;
    if (rst_i) {answered_o, error_o, load_o} <= 0;
    else if (valid_o && ready_i) {answered_o, error_o, load_o} <= {access_i, error_i, write_i ? 32'd0 : load_i};
  end
endmodule
