// The configuration that gives a calibration to the components that choose by a model.
import { Document } from 'yaml';
import { CONFIG_FORMAT_VERSION } from '../../framework/mca/sources/structured-file.js';
import { type Calibration, lineCostsOf, type Rendezvous } from './calibration.js';
import type { Survey } from './survey.js';

type Parameters = Record<string, number>;

const megabytesPerSecond = (nanosecondsPerByte: number): number => 1000 / nanosecondsPerByte;

function ofCla(calibration: Calibration): Parameters {
  const { local, remote, otherSocket, memory } = lineCostsOf(calibration);
  return {
    coll_cla_local_ns: local,
    coll_cla_remote_ns: remote,
    coll_cla_other_socket_ns: otherSocket,
    coll_cla_memory_ns: memory,
    coll_cla_copy_startup_ns: calibration.near.link.startup,
    coll_cla_copy_line_ns: calibration.near.link.perLine,
  };
}

function ofProtocols({ startup, perByte, copyPerByte }: Rendezvous, call: number): Parameters {
  return {
    pml_profile_guided_copy_bandwidth: megabytesPerSecond(copyPerByte),
    pml_profile_guided_remote_bandwidth: megabytesPerSecond(perByte),
    pml_profile_guided_call_time: call / 1000,
    pml_champion_alpha_nanoseconds: perByte,
    pml_champion_beta_microseconds: startup / 1000,
  };
}

export function configurationText({ machine, calibration }: Survey, warnings: string[]): string {
  const { rendezvous, sendOverhead } = calibration;
  const parameters = {
    ...ofCla(calibration),
    ...(rendezvous && ofProtocols(rendezvous, sendOverhead)),
  };
  const mca = Object.fromEntries(
    Object.entries(parameters).map(([name, value]) => [name, Number(value.toPrecision(3))]),
  );
  const document = new Document({ version: CONFIG_FORMAT_VERSION, mca });
  document.commentBefore = [
    ...warnings,
    `Written by tsmpi model, from ${machine.ranks} ranks on ${JSON.stringify(machine.cpu)}.`,
    'These are costs for the models of components. They select no component.',
    ...(rendezvous ? [] : ['Calibrate again for those of profile-guided and champion.']),
  ]
    .map((line) => ` ${line}`)
    .join('\n');
  return document.toString();
}
