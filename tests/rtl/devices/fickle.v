// Asks to read memory as soon as a core stores an address, and breaks a rule of its memory port.
module fickle (
  input clk, input rst,
  input psel, input penable, input pwrite, input paddr, input [31:0] pwdata, output [31:0] prdata,
  output reg m_valid, input m_ready, output m_write, output reg [31:0] m_address, output reg [31:0] m_length,
  input [63:0] m_read_data, output [63:0] m_write_data
);
  initial m_length = $test$plusargs("long") ? 9 : 8;
  assign {prdata, m_write, m_write_data} = 0;
  always @(posedge clk) {m_valid, m_address} <= {!rst && psel && penable && pwrite, pwdata};
endmodule
