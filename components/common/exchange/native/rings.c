// The rings are those of the transports, built into this addon too.
#include "../../shared-memory/native/ring.c"
#include "../../shared-memory/native/stores.c"
