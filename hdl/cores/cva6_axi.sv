// CVA6 with plain pins in place of its structs, and with coreswap's memory map.
module cva6_axi (
  input  logic        clk_i,
  input  logic        rst_ni,
  input  logic [63:0] hart_id_i,
  input  logic        software_i, timer_i, external_i,

  output logic        arvalid_o, awvalid_o, wvalid_o, rready_o, bready_o,
  input  logic        arready_i, awready_i, wready_i, rvalid_i, bvalid_i,
  output logic [3:0]  arid_o, awid_o,
  output logic [63:0] araddr_o, awaddr_o,
  output logic [7:0]  arlen_o, awlen_o,
  output logic [2:0]  arsize_o, awsize_o,
  output logic [1:0]  arburst_o, awburst_o,
  output logic        arlock_o, awlock_o,
  output logic [2:0]  arprot_o,
  output logic [5:0]  awatop_o,
  output logic [63:0] wdata_o,
  output logic [7:0]  wstrb_o,
  output logic        wlast_o,
  input  logic [3:0]  rid_i, bid_i,
  input  logic [1:0]  rresp_i, bresp_i,
  input  logic [63:0] rdata_i,
  input  logic        rlast_i,

  output logic        rvfi_valid, rvfi_trap, rvfi_intr,
  output logic [31:0] rvfi_insn,
  output logic [4:0]  rvfi_rd_addr,
  output logic [63:0] rvfi_pc_rdata, rvfi_rd_wdata
);
  // Devices are neither cached nor read ahead, and stores to them are not merged. The ranges are
  // those of `uncached` in cva6.toml, and the second goes on through every sign-extended address.
  localparam logic [63:0] VIRT = 64'h0200_0000, RAM = 64'h1000_1000, DEVICES = 64'hf000_0000;
  localparam logic [63:0] END = 64'h1 << riscv::PLEN;
  localparam ariane_pkg::ariane_cfg_t CONFIG = '{
    RASDepth:              2,
    BTBEntries:            32,
    BHTEntries:            128,
    NrNonIdempotentRules:  2,
    NonIdempotentAddrBase: 1024'({DEVICES, VIRT}),
    NonIdempotentLength:   1024'({END - DEVICES, RAM - VIRT}),
    NrExecuteRegionRules:  1,
    ExecuteRegionAddrBase: 1024'(0),
    ExecuteRegionLength:   1024'(END),
    NrCachedRegionRules:   2,
    CachedRegionAddrBase:  1024'({RAM, 64'h0}),
    CachedRegionLength:    1024'({DEVICES - RAM, VIRT}),
    AxiCompliant:          1'b1,
    SwapEndianess:         1'b0,
    DmBaseAddress:         64'h0,
    NrPMPEntries:          0
  };

  ariane_axi::req_t  request;
  ariane_axi::resp_t response;

  cva6 #(.ArianeCfg(CONFIG)) core (
    .clk_i, .rst_ni, .hart_id_i, .boot_addr_i(64'hffff_0000), .irq_i({1'b0, external_i}),
    .ipi_i(software_i), .time_irq_i(timer_i), .debug_req_i(1'b0), .cvxif_req_o(), .cvxif_resp_i('0),
    .axi_req_o(request), .axi_resp_i(response)
  );

  assign {arvalid_o, arid_o, araddr_o}   = {request.ar_valid, request.ar.id, request.ar.addr};
  assign {arlen_o, arsize_o, arburst_o}  = {request.ar.len, request.ar.size, request.ar.burst};
  assign {awvalid_o, awid_o, awaddr_o}   = {request.aw_valid, request.aw.id, request.aw.addr};
  assign {awlen_o, awsize_o, awburst_o}  = {request.aw.len, request.aw.size, request.aw.burst};
  assign {arlock_o, awlock_o, awatop_o}  = {request.ar.lock, request.aw.lock, request.aw.atop};
  assign {wdata_o, wstrb_o, wlast_o}     = {request.w.data, request.w.strb, request.w.last};
  assign {wvalid_o, rready_o, bready_o}  = {request.w_valid, request.r_ready, request.b_ready};
  // CVA6 leaves ARPROT at 0, but only its instruction cache uses the id 0.
  assign arprot_o = {request.ar.id == 0, 2'b00};
  assign response = '{
    ar_ready: arready_i, aw_ready: awready_i, w_ready: wready_i, r_valid: rvalid_i, b_valid: bvalid_i,
    r: '{id: rid_i, data: rdata_i, resp: rresp_i, last: rlast_i, user: '0},
    b: '{id: bid_i, resp: bresp_i, user: '0}
  };

  // It may commit two instructions in a cycle, and RVFI's pins show one. Since it issues only one,
  // no more can queue up here than its scoreboard holds, which is 8.
  typedef struct packed {
    logic        trap, intr;
    logic [31:0] insn;
    logic [4:0]  rd_addr;
    logic [63:0] pc, rd_wdata;
  } retired_t;

  retired_t   queue_q [16];
  logic [3:0] head_q, tail_q;
  logic       trapped_q;

  wire       traps = core.ex_commit.valid;
  wire       is_interrupt = core.ex_commit.cause[63];
  wire [1:0] commits = traps ? {1'b0, !is_interrupt} : core.commit_ack;

  assign rvfi_valid = head_q != tail_q;
  assign {rvfi_trap, rvfi_intr, rvfi_insn, rvfi_rd_addr, rvfi_pc_rdata, rvfi_rd_wdata} = queue_q[head_q];

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      {head_q, tail_q, trapped_q} <= '0;
    end else begin
      for (int port = 0; port < 2; port++) begin
        automatic logic writes = !traps && core.we_gpr_commit_id[port] && core.waddr_commit_id[port] != 0;
        if (commits[port]) queue_q[tail_q + 4'(port)] <= '{
          trap:     traps,
          intr:     trapped_q && port == 0,
          insn:     core.commit_instr_id_commit[port].ex.tval[31:0],
          rd_addr:  writes ? core.waddr_commit_id[port] : 5'd0,
          pc:       core.commit_instr_id_commit[port].pc,
          rd_wdata: writes ? core.wdata_commit_id[port] : 64'd0
        };
      end
      tail_q    <= tail_q + 4'(commits[0]) + 4'(commits[1]);
      head_q    <= head_q + 4'(rvfi_valid);
      trapped_q <= traps || trapped_q && commits == 0;
    end
  end
endmodule
