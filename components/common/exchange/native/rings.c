// The rings are those of the transports, built into this addon too.
#include "../../../../framework/native/rings/ring.c"
#include "../../../../framework/native/rings/stores.c"
