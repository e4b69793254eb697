import {
  Btl,
  type BtlModule,
  decline,
  type Decline,
  defineComponent,
  type DirectLink,
  type Job,
  param,
} from 'tsmpi/plugin/contract';
import { type MemoryLocation, ProcessMemory } from 'tsmpi/plugin/shared-memory';

const MIN_SIZE = 64 * 1024;

/** Peers read this to find out whether they may. It lives as long as the module. */
const beacon = new Uint8Array(new ArrayBuffer(128));

function refusal(error: string): string {
  return (
    `process_vm_readv or process_vm_writev failed with ${error}; ` +
    'a seccomp profile, kernel.yama.ptrace_scope above 1 or a change of user forbids them'
  );
}

function tryReading(memory: ProcessMemory, location: MemoryLocation): Decline | undefined {
  const error = memory.read(location, new Uint8Array(beacon.length), 0, beacon.length);
  return error === undefined ? undefined : decline(refusal(error));
}

function linkTo(memory: ProcessMemory, minBytes: number, job: Job): DirectLink {
  let forbidden = false;

  const succeeded = (error: string | undefined): boolean => {
    // Other errors concern one buffer or a dying peer, and the fallback reports those.
    if (!forbidden && (error === 'EPERM' || error === 'ENOSYS' || error === 'EACCES')) {
      forbidden = true;
      job.notice(`btl/cma: ${refusal(error)}. Large messages are copied twice from now on.`);
    }
    return error === undefined;
  };

  return {
    minBytes,
    expose: (buffer) => (forbidden ? undefined : { key: [ProcessMemory.locate(buffer)] }),
    get: ([remote], local, from, to, done) =>
      done(!forbidden && succeeded(memory.read(remote, local, from, to))),
    put: ([remote], local, from, to, done) =>
      done(!forbidden && succeeded(memory.write(remote, local, from, to))),
  };
}

export default defineComponent(Btl, {
  name: 'cma',
  help: 'Has the kernel copy large messages once, between processes of a node.',
  priority: 30,
  proof: ['bytes'],
  carriesFragments: false,
  params: {
    min_size: param.size({
      default: MIN_SIZE,
      help: 'The smallest message for which the system call pays. Unless it is changed, a top priority lifts it.',
    }),
  },

  probe: () => tryReading(new ProcessMemory(process.pid), ProcessMemory.locate(beacon)),

  open({ job, params }): BtlModule<MemoryLocation> {
    if (job.launcherPid !== undefined) ProcessMemory.admitDescendantsOf(job.launcherPid);
    return {
      address: ProcessMemory.locate(beacon),
      connect(peer, peerBeacon, isPreferred) {
        if (peer === job.rank || !job.isLocal(peer)) return undefined;
        const memory = new ProcessMemory(job.pidOf(peer));
        const minBytes = isPreferred && params.min_size === MIN_SIZE ? 0 : params.min_size;
        return tryReading(memory, peerBeacon) ?? { direct: linkTo(memory, minBytes, job) };
      },
    };
  },
});
