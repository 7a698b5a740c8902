// No core, but random requests of every kind at a core's ports. Each answer is stirred into what
// comes next, so that a wrong or late one shows at the outputs for ever after.
module traffic (
  input  wire        clk,
  input  wire        rst,
  output reg         i_valid,
  input  wire        i_ready,
  output reg  [31:0] i_address,
  input  wire [31:0] i_read_data,
  output reg         d_valid,
  input  wire        d_ready,
  output reg         d_write,
  output reg         d_reserve,
  output reg  [3:0]  d_strobes,
  output reg  [31:0] d_address,
  output reg  [31:0] d_write_data,
  input  wire [31:0] d_read_data
);
  reg  [63:0] noise;
  reg  [31:0] reserved;
  wire [63:0] mixed = (noise ^ noise >> 29) * 64'hbf58476d1ce4e5b9;
  // Mostly a few neighbouring lines, and otherwise anywhere in 1 KiB. The top bits try the tags.
  wire [31:0] near  = {{3{mixed[42]}}, 19'd0, mixed[41:39] == 0 ? mixed[38:36] : 3'd0,
                       mixed[35:31], 2'd0};

  always @(posedge clk) begin
    noise <= (mixed ^ {i_read_data, d_read_data}) + {62'd1, i_ready, d_ready};
    if (!i_valid || i_ready) begin
      i_valid   <= mixed[20:19] != 0;
      i_address <= {23'd0, mixed[18:17] == 0 ? mixed[16:14] : 3'd0, mixed[13:10], 2'd0};
    end
    if (!d_valid || d_ready) begin
      d_valid      <= mixed[63:62] != 0;
      d_write      <= mixed[61];
      d_reserve    <= mixed[60:59] == 0;
      d_strobes    <= mixed[58:55];
      d_write_data <= mixed[31:0];
      if (mixed[54:49] == 0) d_address <= 32'hffff_f800 + {mixed[48:42], 2'd0};
      else if (mixed[54:47] == 4) d_address <= mixed[46] ? 32'hffff_fa00 : 32'hf000_0008;
      else d_address <= mixed[60:59] == 0 && mixed[48:47] != 0 ? reserved : near;
      if (d_valid && d_reserve && !d_write) reserved <= d_address;
    end else if (mixed[63:59] == 0 && d_address < 32'hf000_0000) begin
      // Withdrawn, so that hits can pass an open miss.
      d_valid <= 0;
    end
    if (rst) {noise, reserved, i_valid, d_valid} <= 0;
  end
endmodule
