// The slave of a core's AXI4-Lite bus, which makes one request at a time of a coreswap_port.
//
// An address is accepted in the cycle in which its request is answered, and the response comes in
// the next. A write waits for both of its channels, and goes before a read that has not started.
module coreswap_axi_bus (
  input  wire        clk_i,
  input  wire        rst_i,
  input  wire        awvalid_i,
  input  wire        wvalid_i,
  output wire        wready_o,  // AWREADY too
  output reg         bvalid_o,
  input  wire        bready_i,
  input  wire        arvalid_i,
  output wire        arready_o,
  output reg         rvalid_o,
  input  wire        rready_i,
  output reg  [31:0] rdata_o,
  output wire        valid_o,
  input  wire        ready_i,
  output wire        write_o,
  input  wire [31:0] data_i,
  output wire        dropped_o  // a VALID fell before its READY
);
  reg        reading_q;
  reg  [2:0] owed_q;  // the VALIDs that must stay
  wire [2:0] valids = {awvalid_i, wvalid_i, arvalid_i};

  assign write_o   = !reading_q && awvalid_i && wvalid_i && !bvalid_o;
  assign valid_o   = write_o || arvalid_i && !rvalid_o;
  assign wready_o  = ready_i && write_o;
  assign arready_o = ready_i && !write_o;
  assign dropped_o = (owed_q & ~valids) != 0;

  always @(posedge clk_i) begin
    reading_q <= !rst_i && valid_o && !write_o && !ready_i;
    owed_q    <= rst_i ? 3'd0 : valids & ~{wready_o, wready_o, arready_o};
    bvalid_o  <= !rst_i && (wready_o || bvalid_o && !bready_i);
    rvalid_o  <= !rst_i && (arready_o || rvalid_o && !rready_i);
    if (arready_o) rdata_o <= data_i;
  end
endmodule
