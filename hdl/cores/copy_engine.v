// An engine that copies memory: the twin, cycle for cycle, of host/examples/device.rs.
//
// Its registers are on a Wishbone bus, and take whole words only. They can be read at any time, and
// written while no copy is under way. It reads up to BURST bytes, writes them, and goes on.
module coreswap_copy_engine #(parameter BURST = 256) (
  input  wire               clk_i,
  input  wire               rst_i,

  input  wire               wb_cyc,
  input  wire               wb_stb,
  input  wire               wb_we,
  input  wire [3:0]         wb_sel,
  input  wire [31:0]        wb_adr,
  input  wire [31:0]        wb_dat_w,
  output reg  [31:0]        wb_dat_r,
  output wire               wb_ack,

  output wire               memory_valid,
  input  wire               memory_ready,
  output wire               memory_write,
  output wire [31:0]        memory_address,
  output wire [31:0]        memory_length,
  input  wire [8*BURST-1:0] memory_read_data,
  output reg  [8*BURST-1:0] memory_write_data,

  output wire               interrupt_o,
  output wire               idle_o
);
  localparam [31:0] SOURCE = 'h0, DESTINATION = 'h4, LENGTH = 'h8, DONE = 'hc;

  reg [31:0] source_d, source_q, destination_d, destination_q, left_d, left_q;
  reg        done_d, done_q, writing_q;

  assign wb_ack         = wb_cyc && wb_stb;
  assign memory_valid   = left_q != 0;
  assign memory_write   = writing_q;
  assign memory_address = writing_q ? destination_q : source_q;
  assign memory_length  = left_q < BURST ? left_q : BURST;
  assign interrupt_o    = done_q;
  // Only an access or an answer from memory changes anything, so it needs no other clock edge.
  assign idle_o         = 1;

  // Within a cycle, memory's answer comes before a core's access, as it does for a device in Rust.
  always @* begin
    {source_d, destination_d, left_d, done_d} = {source_q, destination_q, left_q, done_q};
    if (memory_ready && writing_q) begin
      source_d      = source_q + memory_length;
      destination_d = destination_q + memory_length;
      left_d        = left_q - memory_length;
      done_d        = left_d == 0;
    end

    case (wb_adr)
      SOURCE:      wb_dat_r = source_d;
      DESTINATION: wb_dat_r = destination_d;
      LENGTH:      wb_dat_r = left_d;
      DONE:        wb_dat_r = {31'd0, done_d};
      default:     wb_dat_r = 0;
    endcase
    if (wb_sel != 4'hf) wb_dat_r = 0;

    if (wb_ack && wb_we && wb_sel == 4'hf && left_d == 0)
      case (wb_adr)
        SOURCE:      source_d = wb_dat_w;
        DESTINATION: destination_d = wb_dat_w;
        LENGTH:      {left_d, done_d} = {wb_dat_w, wb_dat_w == 0};
        DONE:        done_d = 0;
        default:     ;
      endcase
  end

  always @(posedge clk_i) begin
    {source_q, destination_q, left_q, done_q} <= {source_d, destination_d, left_d, done_d};
    if (memory_ready) writing_q <= !writing_q;
    if (memory_ready && !writing_q) memory_write_data <= memory_read_data;
    if (rst_i) {source_q, destination_q, left_q, done_q, writing_q} <= 0;
  end
endmodule
