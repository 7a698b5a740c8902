// A pipelined Wishbone master. Between bus cycles it starts fetches that it then aborts, and whose
// ACKs must not turn up later. +stray breaks the protocol.
module wishbone (
  input  wire        clk,
  input  wire        rst,
  output wire        trap,
  output wire        wb_cyc_o,
  output reg         wb_stb_o,
  input  wire        wb_stall_i,
  input  wire        wb_ack_i,
  input  wire        wb_err_i,
  output reg  [29:0] wb_adr_o,
  output reg         wb_we_o,
  output reg  [3:0]  wb_sel_o,
  output reg  [31:0] wb_dat_o,
  input  wire [31:0] wb_dat_i,
  output reg         wb_fetch_o
);
  wire        valid, fetch;
  wire [3:0]  strobes;
  wire [31:0] address, data, random;
  reg  [3:0]  unanswered;
  reg         feinting, begun, stray;

  wire free = !feinting && !(wb_stb_o && wb_stall_i);

  source source (
    .clk(clk), .rst(rst), .trap(trap), .random(random), .valid(valid), .taken(free), .fetch(fetch),
    .beat(), .address(address), .strobes(strobes), .data(data), .answered(wb_ack_i && wb_cyc_o && !feinting),
    .answer(wb_dat_i)
  );

  assign wb_cyc_o = wb_stb_o && !(stray && wb_we_o) || unanswered != 0;
  initial stray = $test$plusargs("stray") != 0;

  always @(posedge clk) begin
    if (wb_err_i) $fatal(1, "an error response");
    if (wb_cyc_o && !feinting) unanswered <= unanswered + {3'd0, wb_stb_o && !wb_stall_i} - {3'd0, wb_ack_i};
    if (wb_ack_i) begun <= 1;
    if (feinting) begin
      {feinting, wb_stb_o} <= 0;
    end else if (free) begin
      {wb_stb_o, wb_fetch_o, wb_we_o, wb_adr_o} <= {valid, fetch, strobes != 0, address[31:2]};
      {wb_sel_o, wb_dat_o} <= {strobes != 0 ? strobes : 4'hf, data};
      if (begun && !valid && !wb_cyc_o && !wb_stall_i && random[9:4] == 0)
        {feinting, wb_stb_o, wb_fetch_o, wb_we_o, wb_adr_o} <= {4'b1110, 16'd0, random[31:18]};
    end
    if (rst) {wb_stb_o, unanswered, feinting, begun} <= 0;
  end
endmodule
