using System.Diagnostics;
using System.Text.Json;
using Akka.Actor;
using Akka.Configuration;

namespace Mq.Tests.Embedding;

public sealed class SerializationTests
{
    private const string Remote = """
        akka.loglevel = ERROR
        akka.actor.provider = remote
        akka.remote.dot-netty.tcp { hostname = 127.0.0.1, port = 0 }
        """;

    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(30);
    private static readonly MessageId Id = MessageId.Parse("3-00ab00000001-42");

    [Fact]
    public void An_id_is_its_text_in_JSON()
    {
        Assert.Equal("\"3-00ab00000001-42\"", JsonSerializer.Serialize(Id));
        var receipt = new Receipt(Id, Duplicate: true);
        Assert.Equal(receipt, JsonSerializer.Deserialize(JsonSerializer.Serialize(receipt), OrderJson.Default.Receipt));
        var byId = JsonSerializer.Serialize(new Dictionary<MessageId, int> { [Id] = 1 });
        Assert.Equal(Id, JsonSerializer.Deserialize<Dictionary<MessageId, int>>(byId)!.Single().Key);
        Assert.Throws<JsonException>(() => JsonSerializer.Deserialize<MessageId>("{}"));
    }

    [Fact]
    public async Task Messages_and_ids_go_through_remoting_alone_and_inside_other_types()
    {
        using var shop = ActorSystem.Create("shop", Remote);
        using var other = ActorSystem.Create(
            "other",
            ConfigurationFactory.ParseString(Remote).WithFallback(MqSerialization.Config)
        );
        await using var queues = await MessageQueues.StartAsync(
            shop,
            new MqOptions { Store = MqStore.Memory }.Queue("q", q => q.PullConsumer("c"))
        );
        var echo = Reach(shop.ActorOf<Echo>());
        var message = new Message([0, 255, 1])
        {
            Headers = new Dictionary<string, string> { ["Größe"] = "L" },
            Key = "k",
            DedupeKey = "d",
            Priority = 3,
            Delay = TimeSpan.FromMilliseconds(1),
            TraceContext = new(ActivityTraceId.CreateRandom(), ActivitySpanId.CreateRandom(), default, "a=1"),
        };

        Assert.Equal(Id, await echo.Ask<MessageId>(Id, Patience));
        Assert.Equal(Describe(message), Describe(await echo.Ask<Message>(message, Patience)));
        var reply = await Reach(queues["q"].Publisher)
            .Ask<QueueProtocol.Published>(new QueueProtocol.Publish(message, Tag: Id), Patience);
        var stored = await queues["q"].Pull("c").TakeAsync().WaitAsync(Patience);
        Assert.Equal((stored.Id, Id), (reply.Receipt.Id, (MessageId)reply.Tag!));
        Assert.Equal(Describe(message), Describe(stored.Message));
        Assert.IsType<Runtime.MessageAkkaSerializer>(shop.Serialization.FindSerializerFor(message));

        ActorSelection Reach(IActorRef actor) =>
            other.ActorSelection(actor.Path.ToStringWithAddress(((ExtendedActorSystem)shop).Provider.DefaultAddress));
    }

    private static string Describe(Message m) =>
        $"{Convert.ToHexString(m.Body.Span)} {m.Headers["GRÖßE"]} {m.Key} {m.DedupeKey} {m.Priority} {m.Delay} {m.TraceContext.TraceId}";

    private sealed class Echo : UntypedActor
    {
        protected override void OnReceive(object message) => Sender.Tell(message);
    }
}
