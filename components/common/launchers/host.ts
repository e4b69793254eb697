import { readFileSync, readlinkSync } from 'node:fs';

/**
 * Equal for processes that can open each other's memory through /proc and share a network. A host
 * name would not do: containers and namespaces may share one, and cloned machines too.
 */
export function nodeIdentity(): string {
  const kernel = readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim();
  const namespaces = ['net', 'pid', 'user'].map((kind) => {
    try {
      return readlinkSync(`/proc/self/ns/${kind}`);
    } catch {
      // A kernel that was built without this kind.
      return kind;
    }
  });
  return [kernel, ...namespaces, process.getuid?.()].join(' ');
}

/** The launcher's daemon: the nearest ancestor without `rankVariable`, so past any wrapper script. */
export function daemonPid(rankVariable: string): number {
  let pid = process.ppid;
  try {
    while (`\0${readFileSync(`/proc/${pid}/environ`, 'latin1')}`.includes(`\0${rankVariable}=`)) {
      pid = Number(/^PPid:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, 'latin1'))![1]);
    }
  } catch {
    // Another user's process is no wrapper.
  }
  return pid;
}
