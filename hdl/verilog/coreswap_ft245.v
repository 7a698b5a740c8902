// A whole board behind an FTDI chip's asynchronous FIFO.
//
// Every strobe, set-up and recovery lasts PULSE clocks, which must come to at least 50 ns.
module coreswap_ft245 #(
  parameter [7:0] PULSE = 4  // enough up to 80 MHz
) (
  input  wire       clk_i,
  input  wire       rxf_ni,  // low: the chip has a byte
  input  wire       txe_ni,  // low: the chip has room for one
  output wire       rd_no,
  output wire       wr_no,
  inout  wire [7:0] data_io
);
  localparam [2:0] IDLE = 0, READ = 1, SET_UP = 2, WRITE = 3, HOLD = 4, RECOVER = 5;

  wire rst;
  coreswap_power_on power_on (.clk_i(clk_i), .rst_o(rst));

  reg  [2:0] state_q;
  reg  [7:0] wait_q;
  reg  [1:0] rxf_sync_q, txe_sync_q;
  reg        rd_q = 0, wr_q = 0, driving_q = 0;
  reg  [7:0] byte_q;
  reg        rx_valid_q;
  wire       rx_ready, tx_valid;
  wire [7:0] tx_byte;
  wire       tx_ready = state_q == IDLE && wait_q == 0 && !txe_sync_q[1];

  assign rd_no   = !rd_q;
  assign wr_no   = !wr_q;
  assign data_io = driving_q ? byte_q : 8'bz;

  always @(posedge clk_i) begin
    rxf_sync_q <= {rxf_sync_q[0], rxf_ni};
    txe_sync_q <= {txe_sync_q[0], txe_ni};
    rx_valid_q <= 0;
    if (wait_q != 0) begin
      wait_q <= wait_q - 1;
    end else begin
      wait_q <= PULSE - 1;
      case (state_q)
        READ:    {state_q, rd_q, rx_valid_q, byte_q} <= {RECOVER, 2'b01, data_io};
        SET_UP:  {state_q, wr_q} <= {WRITE, 1'b1};
        WRITE:   {state_q, wr_q} <= {HOLD, 1'b0};
        HOLD:    {state_q, driving_q} <= {RECOVER, 1'b0};
        // The flags need two more clocks to pass their synchronisers.
        RECOVER: {state_q, wait_q} <= {IDLE, 8'd2};
        default:
          if (tx_valid && tx_ready) {state_q, driving_q, byte_q} <= {SET_UP, 1'b1, tx_byte};
          // Only a byte can make the frames stop listening, so they will still take this one.
          else if (rx_ready && !rxf_sync_q[1]) {state_q, rd_q} <= {READ, 1'b1};
          else wait_q <= 0;
      endcase
    end
    if (rst) {state_q, wait_q, rd_q, wr_q, driving_q} <= 0;
  end

  coreswap_frames frames (
    .clk_i(clk_i), .rst_i(rst),
    .rx_valid_i(rx_valid_q), .rx_ready_o(rx_ready), .rx_byte_i(byte_q),
    .tx_valid_o(tx_valid), .tx_ready_i(tx_ready), .tx_byte_o(tx_byte)
  );
endmodule
