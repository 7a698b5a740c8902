// A whole board as an AXI4-Lite slave, which shows the doorbell protocol's window.
//
// The window is 2**(BITS+4) bytes. Only whole words are written: any other write gets SLVERR.
//
// aclk clocks everything, and the cores get half its rate. It must never stop, and must be slow
// enough for the whole design to meet timing. A PCIe bridge's own clock may be too fast: then put
// an AXI clock converter between the two. aresetn is synchronous to aclk.
module coreswap_axi #(
  parameter BITS = `CS_CAPACITY_BITS
) (
  input  wire            aclk,
  input  wire            aresetn,
  input  wire            s_axi_awvalid,
  output wire            s_axi_awready,
  // verilator lint_off UNUSED
  input  wire [BITS+3:0] s_axi_awaddr,
  input  wire [BITS+3:0] s_axi_araddr,
  // verilator lint_on UNUSED
  input  wire            s_axi_wvalid,
  output wire            s_axi_wready,
  input  wire [31:0]     s_axi_wdata,
  input  wire [3:0]      s_axi_wstrb,
  output reg             s_axi_bvalid,
  input  wire            s_axi_bready,
  output reg  [1:0]      s_axi_bresp,
  input  wire            s_axi_arvalid,
  output wire            s_axi_arready,
  output reg             s_axi_rvalid,
  input  wire            s_axi_rready,
  output reg  [31:0]     s_axi_rdata,
  output wire [1:0]      s_axi_rresp
);
  localparam [31:0] CAPACITY = 1 << BITS, REPLY = 8 * CAPACITY;
  localparam [1:0] OKAY = 0, SLVERR = 2;

  reg  [31:0]   doorbell_q;
  reg  [7:0]    doing_q, done_q;  // the numbers of the last batch started, and the last finished
  reg  [BITS:0] done_length_q;
  wire          busy;
  wire [31:0]   reply;
  wire [BITS:0] reply_length;
  wire          start  = !busy && doing_q == done_q && doorbell_q[15:8] != done_q;
  wire [31:0]   header = {{15-BITS{1'b0}}, done_length_q, done_q, `CS_LINK_REPLY};

  // AXI forbids a path from VALID to READY, so a write is accepted a clock after it shows.
  reg         writing_q;
  wire        write    = writing_q && s_axi_wstrb == 4'hf;
  wire [31:0] write_at = {{28-BITS{1'b0}}, s_axi_awaddr[BITS+3:2], 2'd0};
  wire [31:0] put_at   = (write_at - `CS_WINDOW_DOORBELL - 4) >> 2;

  assign s_axi_awready = writing_q;
  assign s_axi_wready  = writing_q;

  always @(posedge aclk) begin
    writing_q    <= !writing_q && !s_axi_bvalid && s_axi_awvalid && s_axi_wvalid;
    s_axi_bvalid <= writing_q || s_axi_bvalid && !s_axi_bready;
    if (writing_q) s_axi_bresp <= write ? OKAY : SLVERR;
    if (write && write_at == `CS_WINDOW_DOORBELL) doorbell_q <= s_axi_wdata;
    if (start) doing_q <= doorbell_q[15:8];
    else if (!busy) {done_q, done_length_q} <= {doing_q, reply_length};
    if (!aresetn) begin
      {writing_q, s_axi_bvalid, doing_q, done_q, done_length_q} <= 0;
      doorbell_q <= {24'd0, `CS_LINK_BATCH};
    end
  end

  reg  [1:0]      reading_q;  // one-hot: the reply's buffer is addressed, and then has answered
  reg  [BITS+3:2] read_q;
  wire [31:0]     read_at  = {{28-BITS{1'b0}}, read_q, 2'd0};
  wire [31:0]     reply_at = (read_at - REPLY - 4) >> 2;
  wire [31:0]     done_end = {{31-BITS{1'b0}}, done_length_q};

  assign s_axi_arready = reading_q == 0 && !s_axi_rvalid;
  assign s_axi_rresp   = OKAY;

  always @(posedge aclk) begin
    reading_q    <= {reading_q[0], s_axi_arvalid && s_axi_arready};
    s_axi_rvalid <= reading_q[1] || s_axi_rvalid && !s_axi_rready;
    if (s_axi_arready) read_q <= s_axi_araddr[BITS+3:2];
    if (reading_q[1]) begin
      case (read_at)
        `CS_WINDOW_MAGIC:    s_axi_rdata <= `CS_WINDOW_SIGNATURE;
        `CS_WINDOW_VERSION:  s_axi_rdata <= {24'd0, `CS_LINK_VERSION};
        `CS_WINDOW_CAPACITY: s_axi_rdata <= CAPACITY;
        `CS_WINDOW_REPLY_AT: s_axi_rdata <= REPLY;
        `CS_WINDOW_DOORBELL: s_axi_rdata <= doorbell_q;
        REPLY:               s_axi_rdata <= header;
        default: s_axi_rdata <= reply_at < done_end ? reply : reply_at == done_end ? header : 0;
      endcase
    end
    if (!aresetn) {reading_q, s_axi_rvalid} <= 0;
  end

  coreswap_batch buffers (
    .clk_i(aclk), .rst_i(!aresetn),
    .put_i(write && put_at < CAPACITY), .put_at_i(put_at[BITS-1:0]), .put_word_i(s_axi_wdata),
    .start_i(start), .busy_o(busy),
    .length_i(doorbell_q[31:16] > CAPACITY[15:0] ? {BITS+1{1'b0}} : doorbell_q[16 +: BITS+1]),
    .reply_at_i(reply_at[BITS-1:0]), .reply_o(reply), .reply_length_o(reply_length)
  );
endmodule
