// One set of registers behind each bus that a device may have. With +slow, they wait at random.
//
// 0x00 adds what is stored to it, 0x04 keeps each byte, and 0x08 counts cycles. 0x0c gives an error,
// and 0x10 never answers.
module sum_registers (
  input clk, input rst, input [4:0] address, input write, input [3:0] bytes, input [31:0] store,
  output [31:0] load, output error, output silent, output [3:0] go
);
  reg [31:0] sum, kept, cycles;
  reg [15:0] noise;
  reg slow;
  initial slow = $test$plusargs("slow");
  assign load = address == 0 ? sum : address == 4 ? kept : cycles;
  assign {error, silent} = {address == 5'h0c, address == 5'h10};
  assign go = slow ? {noise[0], noise[5], noise[9], noise[14]} : 4'hf;
  integer i;
  always @(posedge clk) begin
    {cycles, noise} <= {cycles + 32'd1, noise[14:0], ^(noise & 16'hb400)};
    if (write && address == 0) sum <= sum + store;
    for (i = 0; i < 4; i = i + 1) if (write && address == 4 && bytes[i]) kept[8*i +: 8] <= store[8*i +: 8];
    if (rst) {sum, kept, cycles, noise} <= {96'd0, 16'hace1};
  end
endmodule

// With +slow its ACK is registered, and may outlast STB.
module sum_wishbone (
  input clk, input rst, input wb_cyc, input wb_stb, input wb_we, input [2:0] wb_adr, input [3:0] wb_sel,
  input [31:0] wb_dat_w, output [31:0] wb_dat_r, output wb_ack, output wb_err
);
  wire error, silent;
  wire [3:0] go;
  reg late, slow;
  reg [31:0] held;
  wire [31:0] load;
  initial slow = $test$plusargs("slow");
  wire asked = wb_cyc && wb_stb && !silent, ends = slow ? late : asked;
  always @(posedge clk) {late, held} <= {asked && go[0], load};
  assign {wb_ack, wb_err, wb_dat_r} = {ends && !error, ends && error, slow ? held : load};
  sum_registers registers (clk, rst, {wb_adr, 2'd0}, asked && wb_ack && wb_we, wb_sel, wb_dat_w, load, error, silent, go);
endmodule

module sum_apb (
  input clk, input rst_n, input psel, input penable, input pwrite, input [11:0] paddr, input [3:0] pstrb,
  input [31:0] pwdata, output [31:0] prdata, output pready, output pslverr
);
  wire silent;
  wire [3:0] go;
  reg set_up;
  assign pready = go[0] && !silent;
  always @(posedge clk) begin
    set_up <= psel && !(penable && pready);
    if (rst_n && (penable != set_up || psel && !pwrite && pstrb != 0)) $fatal(1, "APB's rules are broken");
  end
  sum_registers registers (clk, !rst_n, paddr[4:0], penable && pready && pwrite, pstrb, pwdata, prdata, pslverr, silent, go);
endmodule

// It takes a write's address and data in either order.
module sum_axi (
  input clk, input rst,
  input s_awvalid, output s_awready, input [39:0] s_awaddr,
  input s_wvalid, output s_wready, input [31:0] s_wdata, input [3:0] s_wstrb,
  output reg s_bvalid, input s_bready, output reg [1:0] s_bresp,
  input s_arvalid, output s_arready, input [39:0] s_araddr,
  output reg s_rvalid, input s_rready, output reg [31:0] s_rdata, output reg [1:0] s_rresp
);
  wire error, silent;
  wire [3:0] go;
  wire [31:0] load;
  reg has_address, has_data, reads;
  reg [4:0] address;
  reg [35:0] data;
  wire writes = has_address && has_data && go[3] && !silent, answers = reads && go[3] && !silent;
  assign {s_awready, s_wready, s_arready} = go[2:0];
  always @(posedge clk) begin
    if (s_awvalid && has_address || s_wvalid && has_data || s_arvalid && reads) $fatal(1, "a VALID outlasts its READY");
    if (s_awvalid && s_awready) {has_address, address} <= {1'b1, s_awaddr[4:0]};
    if (s_wvalid && s_wready) {has_data, data} <= {1'b1, s_wstrb, s_wdata};
    if (s_arvalid && s_arready) {reads, address} <= {1'b1, s_araddr[4:0]};
    if (s_bready) s_bvalid <= 0;
    if (s_rready) s_rvalid <= 0;
    if (writes) {has_address, has_data, s_bvalid, s_bresp} <= {3'b001, error, 1'b0};
    if (answers) {reads, s_rvalid, s_rresp, s_rdata} <= {2'b01, error, 1'b0, load};
    if (rst) {has_address, has_data, reads, s_bvalid, s_rvalid} <= 0;
  end
  sum_registers registers (clk, rst, address, writes, data[35:32], data[31:0], load, error, silent, go);
endmodule
