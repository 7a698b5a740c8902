// chase HOPS: follows pointers through four times the default L2, so that nearly every load misses.
#include <stdio.h>
#include <stdlib.h>

enum { NODES = 1 << 17, LINE = 32 };

static struct Node {
    _Alignas(LINE) struct Node *next;
} nodes[NODES];

int main(int argc, char **argv) {
    if (argc != 2) return fputs("usage: chase HOPS\n", stderr), 2;
    // A congruential generator of full period: one ring through all the nodes.
    for (unsigned i = 0; i < NODES; i++) nodes[i].next = &nodes[(i * 20077 + 12345) % NODES];
    struct Node *node = nodes;
    for (long hops = atol(argv[1]); hops > 0; hops--) node = node->next;
    printf("%u\n", (unsigned)(node - nodes));
    return 0;
}
