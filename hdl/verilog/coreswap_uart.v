// A whole board behind a UART: 8N1, without flow control.
module coreswap_uart #(
  parameter [15:0] CLOCKS_PER_BIT = `CS_CLOCKS_PER_BIT  // at least 4
) (
  input  wire clk_i,
  input  wire rx_i,
  output wire tx_o,
  output wire busy_o  // a frame is being answered; for an LED
);
  localparam BITS = $clog2(CLOCKS_PER_BIT);
  localparam [15:0] WHOLE = CLOCKS_PER_BIT - 1, HALF = CLOCKS_PER_BIT / 2 - 1;

  wire rst;
  coreswap_power_on power_on (.clk_i(clk_i), .rst_o(rst));

  reg [1:0]      rx_sync_q;
  reg [3:0]      rx_left_q;  // samples to take: the start bit, 8 of data, the stop bit
  reg [BITS-1:0] rx_wait_q;
  reg [7:0]      rx_byte_q;
  reg            rx_valid_q;
  wire           rx = rx_sync_q[1];

  always @(posedge clk_i) begin
    rx_sync_q  <= {rx_sync_q[0], rx_i};
    rx_valid_q <= 0;
    if (rx_left_q == 0) begin
      rx_wait_q <= HALF[BITS-1:0];
      if (!rx) rx_left_q <= 10;
    end else if (rx_wait_q != 0) begin
      rx_wait_q <= rx_wait_q - 1;
    end else begin
      rx_wait_q <= WHOLE[BITS-1:0];
      // A start bit that is gone by its middle was a glitch.
      rx_left_q <= rx_left_q == 10 && rx ? 0 : rx_left_q - 1;
      if (rx_left_q == 1) rx_valid_q <= rx;
      else rx_byte_q <= {rx, rx_byte_q[7:1]};
    end
    if (rst) rx_left_q <= 0;
  end

  reg  [8:0]      tx_low_q = 0;  // inverted, so that the line idles high from power-on
  reg  [3:0]      tx_left_q;
  reg  [BITS-1:0] tx_wait_q;
  wire            tx_valid, listening;
  wire [7:0]      tx_byte;
  wire            tx_ready = tx_left_q == 0 && tx_wait_q == 0;

  assign tx_o   = !tx_low_q[0];
  assign busy_o = !listening || !tx_ready;

  always @(posedge clk_i) begin
    if (rst) begin
      {tx_low_q, tx_left_q, tx_wait_q} <= 0;
    end else if (tx_wait_q != 0) begin
      tx_wait_q <= tx_wait_q - 1;
    end else if (tx_left_q != 0) begin
      {tx_low_q, tx_left_q, tx_wait_q} <= {tx_low_q >> 1, tx_left_q - 4'd1, WHOLE[BITS-1:0]};
    end else if (tx_valid) begin
      {tx_low_q, tx_left_q, tx_wait_q} <= {~tx_byte, 1'b1, 4'd9, WHOLE[BITS-1:0]};
    end
  end

  // What arrives while nobody listens is dropped, as the protocol allows.
  coreswap_frames frames (
    .clk_i(clk_i), .rst_i(rst),
    .rx_valid_i(rx_valid_q), .rx_ready_o(listening), .rx_byte_i(rx_byte_q),
    .tx_valid_o(tx_valid), .tx_ready_i(tx_ready), .tx_byte_o(tx_byte)
  );
endmodule
