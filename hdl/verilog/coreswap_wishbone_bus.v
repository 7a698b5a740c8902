// The slave of a core's pipelined Wishbone bus, which makes one request at a time of a coreswap_port.
//
// A request is taken if no earlier one is still waiting, and goes to the port from the next cycle.
// If CYC falls before its ACK, it is still carried out, and gets no ACK in a later bus cycle.
module coreswap_wishbone_bus (
  input  wire        clk_i,
  input  wire        rst_i,
  input  wire        cyc_i,
  input  wire        stb_i,
  output wire        stall_o,
  output wire        ack_o,
  input  wire [31:0] adr_i,
  input  wire        we_i,
  input  wire [3:0]  sel_i,
  input  wire [31:0] dat_i,
  input  wire        fetch_i,
  input  wire        reserve_i,
  output reg         valid_o,
  input  wire        ready_i,
  output reg         fetch_o,
  output reg         write_o,
  output reg         reserve_o,
  output reg  [3:0]  bytes_o,
  output reg  [31:0] address_o,
  output reg  [31:0] data_o,
  output reg  [31:0] fault_o
);
  reg  aborted_q;
  wire taken = cyc_i && stb_i && !stall_o;

  assign stall_o = valid_o && !ready_i;
  assign ack_o   = ready_i && !aborted_q;

  always @(posedge clk_i) begin
    valid_o   <= taken || stall_o;
    aborted_q <= stall_o && (aborted_q || !cyc_i);
    if (taken) begin
      {fetch_o, write_o, reserve_o} <= {fetch_i, we_i, reserve_i};
      {bytes_o, address_o, data_o}  <= {sel_i, adr_i, dat_i};
    end
    if (stb_i && !cyc_i) fault_o <= `CS_FAULT_STRAY_STROBE;
    if (rst_i) {valid_o, fetch_o, fault_o} <= 0;
  end
endmodule
