// What an atomic transaction of AXI5 stores.
module coreswap_axi4_atomic (
  input  wire [5:0]  offered_i,  // another AWATOP
  output wire        known_o,    // it is none, a swap, or a little-endian load or store
  input  wire [5:0]  atop_i,
  input  wire [63:0] enabled_i,  // the bits that hold the values
  input  wire [63:0] old_i,
  input  wire [63:0] operand_i,
  output reg  [63:0] new_o
);
  localparam [5:0] SWAP = 6'b110000;
  localparam [2:0] ADD = 0, CLEAR = 1, XOR = 2, SET = 3;

  assign known_o = offered_i == 0 || offered_i == SWAP || ^offered_i[5:4] && !offered_i[3];

  wire [63:0] old = old_i & enabled_i, operand = operand_i & enabled_i;
  // The other four operations are the signed maximum and minimum, and the unsigned ones.
  wire [63:0] sign  = atop_i[1] ? 64'd0 : enabled_i & ~(enabled_i >> 1);
  wire        keeps = ((old ^ sign) < (operand ^ sign)) == atop_i[0];

  always @* begin
    case (atop_i[2:0])
      ADD:     new_o = atop_i == SWAP ? operand : old + operand;
      CLEAR:   new_o = old & ~operand;
      XOR:     new_o = old ^ operand;
      SET:     new_o = old | operand;
      default: new_o = keeps ? old : operand;
    endcase
  end
endmodule
