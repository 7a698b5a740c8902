// PicoRV32, which fetches garbage unless key.hex is loaded.
module core (input clk, input resetn, output valid, output fetch, input ready, output [31:0] address,
             input [31:0] read_data, output [31:0] write_data, output [3:0] strobes);
  wire cpu_valid; wire cpu_ready; wire [31:0] cpu_data;
  reg [31:0] key [0:0]; initial $readmemh("key.hex", key);
  assign valid = cpu_valid, cpu_ready = ready, cpu_data = read_data ^ key[0] ^ 32'h12345678;
  picorv32 #(.PROGADDR_RESET(32'hffff0000), .ENABLE_MUL(1), .ENABLE_DIV(1)) cpu (.clk(clk), .resetn(resetn), .mem_valid(cpu_valid), .mem_instr(fetch),
    .mem_ready(cpu_ready), .mem_addr(address), .mem_rdata(cpu_data), .mem_wdata(write_data), .mem_wstrb(strobes));
endmodule
