// The master of a device's AXI4-Lite bus, which makes one access at a time.
//
// A write's address and data are offered together, and each stays until its own READY. The response
// is accepted as soon as it comes.
module coreswap_axi_target (
  input  wire clk_i,
  input  wire valid_i,
  input  wire write_i,
  output wire ready_o,
  output wire awvalid_o,
  input  wire awready_i,
  output wire wvalid_o,
  input  wire wready_i,
  input  wire bvalid_i,
  output wire bready_o,
  output wire arvalid_o,
  input  wire arready_i,
  input  wire rvalid_i,
  output wire rready_o
);
  reg  [2:0] taken_q;
  wire [2:0] offered = {bready_o, bready_o, rready_o} & ~taken_q;

  assign {bready_o, rready_o}             = {valid_i && write_i, valid_i && !write_i};
  assign {awvalid_o, wvalid_o, arvalid_o} = offered;
  assign ready_o                          = bready_o && bvalid_i || rready_o && rvalid_i;

  always @(posedge clk_i)
    taken_q <= valid_i && !ready_o ? taken_q | offered & {awready_i, wready_i, arready_i} : 3'd0;
endmodule
