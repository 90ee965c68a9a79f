import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';

/** A pid with its start time, which tells a process from a later one that was given the same pid. */
export interface ProcessIdentity {
  pid: number;
  started: string | undefined;
}

function linuxStartTime(pid: number): string | undefined {
  const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  const [state, threads, startTicks] = [fields[0], fields[17], fields[19]];
  // A zombie holds its ports and files until its last thread has gone.
  if (state === 'Z' && threads === '1') return undefined;
  return `${readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim()} ${startTicks}`;
}

function psStartTime(pid: number): string {
  return execFileSync('/bin/ps', ['-o', 'lstart=', '-p', String(pid)], {
    encoding: 'utf8',
    env: { TZ: 'UTC', LC_ALL: 'C' },
    stdio: ['ignore', 'pipe', 'ignore'],
  }).trim();
}

export function identify(pid: number): ProcessIdentity {
  try {
    return { pid, started: process.platform === 'linux' ? linuxStartTime(pid) : psStartTime(pid) };
  } catch {
    return { pid, started: undefined };
  }
}

export function isRunning({ pid, started }: ProcessIdentity): boolean {
  return started !== undefined && identify(pid).started === started;
}

/** Reads a JSON record about a process. One that is missing, or was cut short by a crash, counts as none. */
export function readProcessRecord<Extra = unknown>(file: string): (ProcessIdentity & Extra) | undefined {
  try {
    const record = JSON.parse(readFileSync(file, 'utf8'));
    return Number.isInteger(record.pid) && record.pid > 0 ? record : undefined;
  } catch {
    return undefined;
  }
}
