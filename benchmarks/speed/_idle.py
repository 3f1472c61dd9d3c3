"""The baseline, an aiomqtt subscriber that does nothing: `_idle.py PORT COUNT` prints its CPU seconds."""

import asyncio
import sys
import time

import aiomqtt


async def main(port: int, count: int) -> None:
    async with aiomqtt.Client("127.0.0.1", port) as client:
        await client.subscribe("kinestream/+/samples/#", qos=1)
        print("ready", file=sys.stderr, flush=True)
        began = time.process_time()
        async for _ in client.messages:
            count -= 1
            if not count:
                break
        print(time.process_time() - began)


if __name__ == "__main__":
    asyncio.run(main(*map(int, sys.argv[1:])))
