# The bugs of tests/plant. None of their tests compares with stored results.

tests=random_traffic
file=emu/src/cache/l1/mod.rs
bug l1-stale-reservation '!renewed' 'if !renewed { self.answer_deferred(now, post); self.reserved = line; } false'
bug l1-reservation-survives 'self.reserved == addr' 'false'
bug l1-ignores-host-write '(self.tags.lru.line(addrs.start)..addrs.end).contains(&self.reserved)' 'addrs.end == u32::MAX'
bug l1-writes-shared-line 'access.kind != AccessKind::Load' 'access.kind.writes() && tag.state() == State::Invalid'
bug l1-keeps-snooped-line 'self.tags.lower(line, state)' 'self.tags.lower(line, state.max(State::Shared))'
bug l1-drops-dirty-data 'old == State::Modified' 'false'
bug l1-drops-an-upgrading-line 'clean && self.mshrs.find(victim.line()).is_none()' 'clean'
file=emu/src/cache/l1/ahead.rs
bug l1-asks-twice 'self.mshrs.find(line).is_none()' 'true'
file=emu/src/cache/mod.rs
bug l1-stores-half-of-a-failure 'lower == 0' 'false'
bug l1-tears-a-doubleword 'self.store(addr, upper, u32::MAX)' 'self.store(addr, upper, 0xffff)'
file=host/src/l1_subsystem/caches.rs
bug l1-reserved-over-call 'self.data.unreserve(&(0..u32::MAX))' '()'

file=host/src/coherence/directory.rs
bug directory-spares-owner '!self.filter.is_owned(line)' 'true'
bug directory-skips-a-sharer 'agent != get.from' 'agent != get.from && agent.core != 7'
bug directory-forgets-others 'agent != holder' 'agent != holder && agent.core != 0'
bug directory-loses-a-reader 'self.filter.add(line, get.from)' 'self.filter.give(line, get.from)'

file=host/src/coherence/slice.rs
bug mesh-garbles-an-eviction 'HomeRequest::Dropped(from, line)' 'HomeRequest::Dropped(from, self.split(request.line()).1)'
file=host/src/interconnect/mesh/channels.rs
bug mesh-overfills-a-buffer 'held >= self.buffer' 'held > self.buffer'
bug mesh-mixes-packets '!self.is_tail()' 'false'
file=host/src/interconnect/mesh/router.rs
bug mesh-router-is-unfair '(ready, input) < winner' 'input < winner.1'

tests='the_system_sees_and_changes any_shape_gives'
file=adapters/src/emulated/lines.rs
bug board-forgets-a-store 'self.slots[slot].changed = true' '()'
file=adapters/src/cached/window.rs
bug board-keeps-a-stale-line 'ledger.held_within(addrs.clone(), line_size)' 'Vec::new()'
tests=the_verilog_caches_equal
file=adapters/src/emulated/caches.rs
bug board-ignores-unreserve 'private.l1s[Side::Data as usize].unreserve(&(0..u32::MAX))' '()'
file=hdl/verilog/coreswap_caches.v
bug verilog-stale-reservation 'ours && acks && found' 'ours && acks && found && job != RELEASE'
bug verilog-writes-shared-line '(writes || reserves) && state == SHARED' 'reserves && state == SHARED'
bug verilog-drops-dirty-data '(evicts || acks && found)' 'evicts'

tests='behind_the_cache behind_a_cores_own_cache'
file=host/src/l1_subsystem/own_caches.rs
bug own-cache-ignores-a-core '!is_own' 'false'
bug own-cache-ignores-a-device 'memory.id() != space' 'true'
