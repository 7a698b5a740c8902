// The UART design on a ULX3S, whose ESP32 may load another bitstream unless its GPIO0 is high.
module coreswap_ulx3s (
  input  wire clk_i,
  input  wire rx_i,
  output wire tx_o,
  output wire busy_o,
  output wire wifi_gpio0_o,     // up to v3.0.x; later boards have the ESP32's GPIO22 there
  output wire wifi_gpio0_v31_o  // on v3.1.6 and v3.1.7; earlier boards have its enable there
);
  assign {wifi_gpio0_o, wifi_gpio0_v31_o} = 2'b11;

  coreswap_uart board (.clk_i(clk_i), .rx_i(rx_i), .tx_o(tx_o), .busy_o(busy_o));
endmodule
