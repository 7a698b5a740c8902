// No processor: it asks the device page how many cores there are, and misbehaves by that number.
`include "status.vh"
module rogue (
  input  wire        clk,
  input  wire        rst,
  output reg         i_arvalid,
  input  wire        i_arready,
  output wire [31:0] i_araddr,
  input  wire        i_rvalid,
  output wire        i_rready,
  input  wire [31:0] i_rdata,
  output wire        i_awvalid,
  output wire        i_wvalid,
  output reg         d_cyc,
  output reg         d_stb,
  input  wire        d_ack,
  output reg  [31:0] d_adr,
  input  wire [31:0] d_dat_r,
  output reg  [31:0] d_dat_w,
  output reg         d_we,
  output wire [3:0]  d_sel
);
  localparam WITHDRAW = 1, CHANGE = 2, STRAY = 3, DROP = 4, FINISH = 5, WRITE_CODE = 6;

  reg [2:0] step, mode;

  assign {i_araddr, i_rready, d_sel} = {32'h3000, 1'b1, 4'hf};

  assign {i_awvalid, i_wvalid} = {2{step == 2 && mode == WRITE_CODE}};

  task request(input write, input [31:0] address, input [31:0] value);
    {d_cyc, d_stb, d_we, d_adr, d_dat_w} <= {2'b11, write, address, value};
  endtask

  always @(posedge clk) begin
    if (d_ack || !d_cyc || step == 2) step <= step + 1;
    case (step)
      0: request(0, 32'hf000000c, 0);
      // Both of these miss, and so are still unanswered in step 2.
      1: if (d_ack) begin
        mode      <= d_dat_r[2:0];
        i_arvalid <= d_dat_r == DROP;
        request(1, 32'h1000, 32'h10);
      end
      2: case (mode)
        WITHDRAW: {d_cyc, d_stb} <= 0;
        CHANGE:   d_dat_w <= 32'h20;
        STRAY:    d_cyc <= 0;
        DROP:     i_arvalid <= 0;
        FINISH:   begin $display("giving up"); $finish; end
      endcase
      3: request(1, 32'h2000, `STATUS);
      4: if (d_ack) request(0, 32'h1000, 0);
      // The withdrawn store must not have happened, and the next one must have.
      5: if (d_ack) request(0, 32'h2000 + d_dat_r, 0);
      6: if (d_ack) request(1, 32'hf0000004, d_dat_r);
    endcase
    if (rst) {step, i_arvalid, d_cyc, d_stb} <= 0;
  end
endmodule
