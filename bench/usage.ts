import { existsSync, readFileSync, writeFileSync } from 'node:fs';

const TICKS_A_SECOND = 100;

/** Empty for a process that has just ended. */
function proc(pid, file) {
  try {
    return readFileSync(`/proc/${pid}/${file}`, 'utf8');
  } catch {
    return '';
  }
}

const familyOf = (pid) => [pid, ...proc(pid, `task/${pid}/children`).split(' ').filter(Boolean)];
const megabytes = (text, field) =>
  Number(new RegExp(`^${field}:\\s+(\\d+)`, 'm').exec(text)?.[1] ?? 0) / 1024;
const sum = (numbers) => numbers.reduce((total, each) => total + each, 0);

/** PostgreSQL's includes its backends, running or ended. */
function cpuSeconds(name, pid) {
  const [pids, end] = name === 'postgres' ? [familyOf(pid), 15] : [[pid], 13];
  const ticks = pids.flatMap((each) => proc(each, 'stat').split(') ')[1]?.split(' ').slice(11, end) ?? []);
  return sum(ticks.map(Number)) / TICKS_A_SECOND;
}

/** A process's peak. PostgreSQL is many processes that share memory, so it is their proportional size at the end. */
function memoryMegabytes(name, pid) {
  if (name !== 'postgres') return megabytes(proc(pid, 'status'), 'VmHWM');
  return sum(familyOf(pid).map((each) => megabytes(proc(each, 'smaps_rollup'), 'Pss')));
}

/** Starts counting for each named process. It reads /proc, so off Linux it has nothing to report. */
export function watchUsage(pids) {
  const watched = Object.entries(pids).filter(([, pid]) => existsSync(`/proc/${pid}`));
  for (const [name, pid] of watched) if (name !== 'postgres') writeFileSync(`/proc/${pid}/clear_refs`, '5');
  const before = watched.map(([name, pid]) => cpuSeconds(name, pid));
  return () =>
    Object.fromEntries(
      watched.flatMap(([name, pid], index) => [
        [`${name}Cpu`, cpuSeconds(name, pid) - before[index]],
        [`${name}Memory`, memoryMegabytes(name, pid)],
      ]),
    );
}
