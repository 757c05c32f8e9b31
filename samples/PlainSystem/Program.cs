using Akka.Actor;
using Akka.Streams;
using Akka.Streams.Dsl;
using Mq;

var system = ActorSystem.Create(
    "words",
    """
    mq.store.type = memory
    mq.queues.words {
      capacity = 100
      consumers.shout { retry.attempts = 5 }
      consumers.print { type = pull, after = [shout] }
    }
    """
);
var options = new MqOptions()
    .Queue("words", queue =>
        queue.Consumer<string>("shout", (word, delivery) => delivery.SetResult(word.ToUpperInvariant()))
    )
    .Read(system.Settings.Config);
var words = (await MessageQueues.StartAsync(system, options))["words"];

// An actor would Tell, and receive the reply.
var reply = await words.Publisher.Ask<QueueProtocol.Reply>(new QueueProtocol.Publish("one"));
if (reply is QueueProtocol.Published published)
    Console.WriteLine($"published {published.Receipt.Id}");
else
    Console.WriteLine(reply);

// A stream publishes through a sink, and waits while the queue is full.
await Source.From(["two", "three"]).RunWith(words.AsSink<string>(), system.Materializer());

// A stream can also be the worker of a pull consumer.
var print = words.Pull("print");
await print
    .AsSource()
    .Take(3)
    .SelectAsync(parallelism: 1, delivery =>
    {
        Console.WriteLine(delivery.Results["shout"]);
        return print.AckAsync(delivery);
    })
    .RunWith(Sink.Ignore<bool>(), system.Materializer());

await system.Terminate();
