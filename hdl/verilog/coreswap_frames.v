// The board's end of the framed protocol, between two streams of bytes.
//
// A byte moves on a clock edge with valid and ready both high. rx_ready_o is low from a frame's
// closing flag until that of its answer.
module coreswap_frames #(
  parameter BITS = `CS_CAPACITY_BITS
) (
  input  wire       clk_i,
  input  wire       rst_i,
  input  wire       rx_valid_i,
  output wire       rx_ready_o,
  input  wire [7:0] rx_byte_i,
  output wire       tx_valid_o,
  input  wire       tx_ready_i,
  output wire [7:0] tx_byte_o
);
  localparam [15:0] CAPACITY = 1 << BITS;
  localparam [31:0] GOOD_CRC = 32'hdebb20e3;
  localparam [3:0] HUNT = 0, COLLECT = 1, JUDGE = 2, PERFORM = 3, OPEN = 4, SEND = 5, NEXT = 6,
                   CLOSE = 7, START = 8;

  function [31:0] crc_after(input [31:0] crc, input [7:0] octet);
    integer i;
    begin
      crc_after = crc;
      for (i = 0; i < 8; i = i + 1)
        crc_after = crc_after >> 1 ^ (crc_after[0] ^ octet[i] ? 32'hedb88320 : 32'd0);
    end
  endfunction

  reg  [3:0]    state_q;
  reg           greeted_q;
  reg  [7:0]    last_q;
  reg  [7:0]    kind_q, number_q;
  reg  [BITS:0] length_q;
  reg           too_long_q;
  reg           escaped_q;
  reg  [31:0]   word_q, crc_q;
  reg  [1:0]    byte_q;   // how many bytes of word_q have come or gone
  reg  [BITS:0] at_q;     // the word after the header that is coming, or is next to go
  reg           headed_q; // the header has come
  reg           summed_q; // the CRC has come, or is in word_q to go

  wire          sending = state_q == SEND;
  wire [7:0]    plain   = sending ? word_q[7:0] : rx_byte_i ^ (escaped_q ? `CS_LINK_ESCAPE_BIT : 8'd0);
  wire [31:0]   word_d  = {plain, word_q[31:8]};
  wire          special = plain == `CS_LINK_FLAG || plain == `CS_LINK_ESCAPE;
  wire          flag    = rx_byte_i == `CS_LINK_FLAG;
  wire          escape  = rx_byte_i == `CS_LINK_ESCAPE && !escaped_q;
  wire          taken   = state_q == COLLECT && rx_valid_i && !flag && !escape;
  wire          given   = sending && tx_ready_i && (escaped_q || !special);

  assign rx_ready_o = state_q == HUNT || state_q == COLLECT;
  assign tx_valid_o = state_q == OPEN || sending || state_q == CLOSE;
  assign tx_byte_o  = !sending ? `CS_LINK_FLAG
                    : escaped_q ? plain ^ `CS_LINK_ESCAPE_BIT : special ? `CS_LINK_ESCAPE : plain;

  wire          busy;
  wire [31:0]   reply;
  wire [BITS:0] reply_length;

  coreswap_batch buffers (
    .clk_i(clk_i), .rst_i(rst_i),
    .put_i(taken && byte_q == 3 && headed_q && !at_q[BITS]), .put_at_i(at_q[BITS-1:0]),
    .put_word_i(word_d), .start_i(state_q == START), .length_i(length_q), .busy_o(busy),
    .reply_at_i(at_q[BITS-1:0]), .reply_o(reply), .reply_length_o(reply_length)
  );

  always @(posedge clk_i) begin
    if (taken || given) begin
      word_q    <= word_d;
      crc_q     <= crc_after(crc_q, plain);
      byte_q    <= byte_q + 1;
      escaped_q <= 0;
    end
    case (state_q)
      HUNT: begin
        {escaped_q, headed_q, summed_q, too_long_q, byte_q, at_q} <= 0;
        crc_q <= 32'hffffffff;
        if (rx_valid_i && flag) state_q <= COLLECT;
      end
      COLLECT: if (rx_valid_i) begin
        if (flag) begin
          escaped_q <= 0;
          if (headed_q || byte_q != 0) state_q <= JUDGE;
        end else if (escape) escaped_q <= 1;
        else if (summed_q) too_long_q <= 1;
        else if (byte_q == 3) begin
          if (!headed_q) begin
            {length_q, number_q, kind_q} <= word_d[16+BITS:0];
            too_long_q <= word_d[31:16] > CAPACITY;
            headed_q   <= 1;
          end else if (at_q == length_q) summed_q <= 1;
          else at_q <= at_q + 1;
        end
      end
      JUDGE: begin
        state_q <= OPEN;
        if (!summed_q || too_long_q || crc_q != GOOD_CRC) begin
          {length_q, number_q, kind_q} <= {{BITS+9{1'b0}}, `CS_LINK_DAMAGED};
        end else if ((kind_q & `CS_LINK_FROM_BOARD) != 0) begin
          state_q <= HUNT;
        end else if (kind_q == `CS_LINK_HELLO) begin
          greeted_q <= 1;
          kind_q    <= `CS_LINK_STATUS;
          length_q  <= 1;
        end else if (kind_q == `CS_LINK_BATCH && greeted_q && number_q == last_q + 8'd1) begin
          state_q <= START;
        end else if (kind_q == `CS_LINK_BATCH && greeted_q && number_q == last_q) begin
          state_q <= PERFORM;
        end else begin
          kind_q   <= `CS_LINK_REFUSED;
          length_q <= 0;
        end
      end
      START: begin
        last_q  <= number_q;
        state_q <= PERFORM;
      end
      PERFORM: if (!busy) begin
        kind_q   <= `CS_LINK_REPLY;
        length_q <= reply_length;
        state_q  <= OPEN;
      end
      OPEN: begin
        {summed_q, byte_q, at_q} <= 0;
        crc_q  <= 32'hffffffff;
        word_q <= {{15-BITS{1'b0}}, length_q, number_q, kind_q};
        if (tx_ready_i) state_q <= SEND;
      end
      SEND: if (tx_ready_i) begin
        if (!given) escaped_q <= 1;
        else if (byte_q == 3) state_q <= summed_q ? CLOSE : NEXT;
      end
      NEXT: begin
        if (at_q == length_q) {summed_q, word_q} <= {1'b1, ~crc_q};
        else if (kind_q == `CS_LINK_STATUS) word_q <= {CAPACITY, last_q, `CS_LINK_VERSION};
        else word_q <= reply;
        at_q    <= at_q + 1;
        state_q <= SEND;
      end
      default: if (tx_ready_i) state_q <= HUNT;
    endcase
    if (rst_i) begin
      state_q   <= HUNT;
      greeted_q <= 0;
      last_q    <= 0;
    end
  end
endmodule
