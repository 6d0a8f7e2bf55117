import 'reflect-metadata';
import { Body, Controller, HttpCode, Module, Param, Post } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import type { Start } from '../harness/contestant';
import { Greeter, HOST, Visit } from '../work';
import type { Ping } from '../work';

/** At its cheapest: a singleton, with no pipe to check the body. */
@Controller('v1/greetings')
class GreetingsController {
  constructor(private readonly greeter: Greeter) {}

  @Post(':text')
  @HttpCode(200)
  greet(@Param('text') text: string, @Body() { count }: Pick<Ping, 'count'>): Ping {
    return this.greeter.greet(new Visit().note({ text, count }));
  }
}

@Module({ controllers: [GreetingsController], providers: [Greeter] })
class GreetingsModule {}

export const start: Start = async () => {
  const app = await NestFactory.create(GreetingsModule);
  const server = await app.listen(0, HOST);
  return { port: server.address().port };
};
