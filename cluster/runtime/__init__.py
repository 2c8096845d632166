"""Feeding workers with tasks, and outliving their faults.

The driver keeps three tasks in flight for each worker, and a task carries only block numbers. What limits the driver
and the scheduler is their CPU time for a task. So the more workers there are, the more blocks or path chunks go into
one: enough to keep the rate near 40 tasks a second, and up to 64 blocks. No bit of the result depends on that.

- A frozen worker's tasks go to others after about 12 seconds. If it is the only one, it is restarted after half of
  `stall_timeout`.
- A task is overdue after a minute, or a quarter of `block_timeout` if that is less. Unless `block_timeout` is given, it
  also has three times as long as the longest task so far. An idle worker then tries it too.
- After `block_timeout` its worker is restarted, and after a second such try the block has failed. Only a nanny can
  restart a worker, on a borrowed cluster too. A worker with none is left out for as long as its task lasts.
- A block has also failed once it has raised three times, or keeps killing workers with nothing else running.
- A run waits up to `stall_timeout` for an S3 service that is silent, gives a server error or calls the token expired,
  and reads its keys again meanwhile. Other commands wait 5 seconds. Nothing waits for a refusal.
"""
