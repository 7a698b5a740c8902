/* Code and constants lie below 0x80000000, with the stacks, where each core may have a memory of its
   own. Every variable lies above, and the heap after them. */
PHDRS {
    private PT_LOAD;
    shared PT_LOAD;
}
SECTIONS {
    . = 0x00400000;
    .text : { *(.text*) } :private
    .rodata : { *(.rodata*) }
    .got : { _gp = . + 0x7ff0; *(.got) }
    . = 0x80000000;
    .data : { *(.data* .sdata*) } :shared
    .bss : { *(.sbss* .bss* COMMON) }
    _end = .;
    /DISCARD/ : { *(.reginfo .eh_frame* .pdr) }
}
