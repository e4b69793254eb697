// What a pool's worker or a team's rank runs.
import { launcherLink } from '../../boot/launcher-link.js';
import { init } from '../../runtime/environment.js';
import { Kind, STANDING, WORKER_VARIABLE, type WorkerStart } from '../protocol.js';
import { importTasks } from '../task-module.js';
import { sendable } from '../thrown.js';
import { LocalWorker } from './local-worker.js';
import { TeamRank } from './team-rank.js';

const start = JSON.parse(process.env[WORKER_VARIABLE]!) as WorkerStart;
delete process.env[WORKER_VARIABLE];
if (start.file !== start.module) process.setSourceMapsEnabled(true);
const worker = new LocalWorker(start, launcherLink()?.rank ?? 0);

async function prepare(): Promise<TeamRank | undefined> {
  const team = start.isTeam ? new TeamRank((await init()).internals().runtime) : undefined;
  const tasks = await importTasks(start.module, start.file);
  worker.runner.answer(Kind.Ready, [...tasks.keys()]);
  worker.runner.tasks = team ? tasks.set(STANDING, () => team.standing()) : tasks;
  return team;
}

// The caller kills a worker whose import has failed.
const team = await prepare().catch(
  (error) => void worker.runner.answer(Kind.Unready, sendable(error)),
);
team?.endTask();
await worker.serve(team && (() => team.endTask()));
