// PicoRV32 as a source of beats for a bridge. Writes are posted, and instructions come a line at a
// time, the wanted word first. Each beat must be answered, in order. +seed=N picks the wait states.
module source (
  input  wire        clk,
  input  wire        rst,
  output wire        trap,
  output reg  [31:0] random,
  output wire        valid,
  input  wire        taken,
  output reg         fetch,
  output reg  [1:0]  beat,
  output reg  [31:0] address,
  output reg  [3:0]  strobes,
  output reg  [31:0] data,
  input  wire        answered,
  input  wire [31:0] answer
);
  wire        mem_valid, mem_instr;
  wire [31:0] mem_addr, mem_wdata;
  wire [3:0]  mem_wstrb;

  reg [31:0] seed, line [0:3];
  reg [31:4] tag;
  reg [3:0]  present;
  reg [2:0]  reads, writes;  // unanswered
  reg [1:0]  slot;
  reg        offering;

  wire hit    = mem_instr && tag == mem_addr[31:4] && present[mem_addr[3:2]];
  wire starts = mem_valid && !hit && !offering && reads == 0;
  wire posts  = starts && mem_wstrb != 0;
  wire read   = answered && writes == 0;

  picorv32 #(.PROGADDR_RESET(32'hffff0000), .ENABLE_FAST_MUL(1), .ENABLE_DIV(1), .BARREL_SHIFTER(1)) cpu (
    .clk(clk), .resetn(!rst), .trap(trap), .mem_valid(mem_valid), .mem_instr(mem_instr),
    .mem_addr(mem_addr), .mem_wdata(mem_wdata), .mem_wstrb(mem_wstrb),
    .mem_ready(mem_valid && hit || posts || read && !fetch),
    .mem_rdata(mem_instr ? line[mem_addr[3:2]] : answer)
  );

  assign valid = offering && random[1:0] != 0;

  wire [31:0] once = random ^ random << 13, twice = once ^ once >> 17;
  initial if (!$value$plusargs("seed=%d", seed)) seed = 1;

  always @(posedge clk) begin
    random <= twice ^ twice << 5;
    writes <= writes + {2'd0, posts} - {2'd0, answered && !read};
    if (read) reads <= reads - 1;
    if (read && fetch) {line[slot], present[slot], slot} <= {answer, 1'b1, slot + 2'd1};
    if (valid && taken) begin
      {beat, address[3:2]} <= {beat + 2'd1, address[3:2] + 2'd1};
      offering <= fetch && beat != 3;
    end
    if (starts) begin
      {offering, fetch, beat, address, strobes, data} <= {1'b1, mem_instr, 2'd0, mem_addr, mem_wstrb, mem_wdata};
      reads <= mem_instr ? 4 : posts ? 0 : 1;
      if (mem_instr) {tag, slot, present} <= {mem_addr[31:2], 4'd0};
    end
    if (rst) {offering, reads, writes, present, random} <= {11'd0, seed};
  end
endmodule
