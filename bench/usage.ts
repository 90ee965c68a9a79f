import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { nowMs } from './processes/clock.js';

const TICKS_A_SECOND = 100;
/** What it takes to run a sender. The receiver and the publisher stand for other people's machines. */
const CHARGED = ['sender', 'temporal', 'postgres'];

/** Empty for a process that has just ended. */
function proc(pid, file) {
  try {
    return readFileSync(`/proc/${pid}/${file}`, 'utf8');
  } catch {
    return '';
  }
}

function threadsOf(pid) {
  try {
    return readdirSync(`/proc/${pid}/task`);
  } catch {
    return [];
  }
}

function familyOf(pid) {
  const children = threadsOf(pid).flatMap((thread) => proc(pid, `task/${thread}/children`).split(' '));
  return [pid, ...children.filter(Boolean).flatMap(familyOf)];
}

const megabytes = (text, field) =>
  Number(new RegExp(`^${field}:\\s+(\\d+)`, 'm').exec(text)?.[1] ?? 0) / 1024;
const sum = (numbers) => numbers.reduce((total, each) => total + each, 0);

/** Includes what the process started, running or ended, except for the publisher, which started all the rest. */
function cpuSeconds(name, pid) {
  const [pids, end] = name === 'publisher' ? [[pid], 13] : [familyOf(pid), 15];
  const ticks = pids.flatMap((each) => proc(each, 'stat').split(') ')[1]?.split(' ').slice(11, end) ?? []);
  return sum(ticks.map(Number)) / TICKS_A_SECOND;
}

/** A process's peak. PostgreSQL is many processes that share memory, so it is their proportional size at the end. */
function memoryMegabytes(name, pid) {
  if (name !== 'postgres') return megabytes(proc(pid, 'status'), 'VmHWM');
  return sum(familyOf(pid).map((each) => megabytes(proc(each, 'smaps_rollup'), 'Pss')));
}

/** No total if a part cannot be watched, such as an outside Temporal, since it would flatter the sender. */
function totalOf(names, figures) {
  const total = (unit) => sum(names.map((name) => figures[name + unit]));
  return names.length > 0 && total('Cpu') >= 0 ? { cpu: total('Cpu'), cores: total('Cores') } : {};
}

/** Starts counting for each named process. It reads /proc, so off Linux it has nothing to report. */
export function watchUsage(pids) {
  const watched = Object.entries(pids).filter(([, pid]) => existsSync(`/proc/${pid}`));
  for (const [name, pid] of watched) if (name !== 'postgres') writeFileSync(`/proc/${pid}/clear_refs`, '5');
  const readCpu = () => watched.map(([name, pid]) => cpuSeconds(name, pid));
  const charged = CHARGED.filter((name) => name in pids);
  const before = readCpu();
  const startedAt = nowMs();
  return () => {
    const used = readCpu().map((after, index) => after - before[index]);
    const seconds = (nowMs() - startedAt) / 1000;
    const figures = Object.fromEntries(
      watched.flatMap(([name, pid], index) => [
        [`${name}Cpu`, used[index]],
        [`${name}Cores`, used[index] / seconds],
        [`${name}Memory`, memoryMegabytes(name, pid)],
      ]),
    );
    return { ...figures, ...totalOf(charged, figures) };
  };
}
