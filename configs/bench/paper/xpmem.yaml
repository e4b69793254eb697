version: 1
paper:
  citation: 'Hashmi, "Designing Shared Address Space MPI libraries in the Many-core Era"'
  machine: '16 nodes of 2 x 14-core Xeon E5-2680 v4'
  result: 'At 4 MB, allreduce is 1.8x and reduce 4x as fast. Without the cache, registration takes up to 65% of a one-to-all at 4 KB.'
  baseline: cma
  caveat: "Two ranks do not contend for the kernel's page-table lock."
  counters: [btl_xpmem_cache_hits, btl_xpmem_cache_misses, coll_xpmem_cache_hits]
data: [fresh]
warmUp: 1
contestants:
  - &cma {
      name: cma,
      flags: '--mca coll tuned,basic --mca pml ob1 --mca btl self,sm,cma --mca btl_cma_min_size 0',
    }
groups:
  - { workloads: [allreduce, reduce], sizes: [4m], contestants: [coll/xpmem, *cma] }
  - {
      workloads: [one-to-all],
      sizes: [32k, 1m],
      contestants:
        [
          { name: cached, flags: '--config xpmem --mca pml ob1', proves: btl/xpmem },
          { name: uncached, flags: '--config xpmem --mca pml ob1 --mca btl_xpmem_cache_entries 0' },
          *cma,
        ],
    }
