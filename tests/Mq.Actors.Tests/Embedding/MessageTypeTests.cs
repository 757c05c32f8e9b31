using System.Text.Json;
using System.Text.Json.Serialization;
using Xunit.Abstractions;

namespace Mq.Tests.Embedding;

public interface IOrderEvent;

public record Placed(int OrderId) : IOrderEvent;

public sealed record RushPlaced(int OrderId, int Hours) : Placed(OrderId);

public sealed record Cancelled(int OrderId) : IOrderEvent;

public sealed record Payment(string Reference);

[JsonSerializable(typeof(Placed))]
[JsonSerializable(typeof(Payment))]
[JsonSerializable(typeof(Receipt))]
internal sealed partial class OrderJson : JsonSerializerContext;

public sealed class MessageTypeTests(ITestOutputHelper output) : QueueTest(output)
{
    [Fact]
    public async Task A_typed_consumer_gets_only_its_own_type_and_those_derived_from_it()
    {
        await StartAsync(q =>
            Typed(q)
                .Type<RushPlaced>("rush")
                .Consumer<Placed>("ship", (order, d) => d.SetResult($"{order}"))
                .Consumer<Refund>("refund")
                .Consumer<IOrderEvent>("any", (order, d) => d.SetResult(order.GetType().Name))
                .Consumer<string>("text", (text, d) => d.SetResult("text"))
                .Consumer("big", d => d.SetResult("big"), c => c.Where<Placed>(order => order.OrderId > 1))
                .Consumer("only", d => d.SetResult($"{d.Read<Cancelled>().OrderId}"), c => c.OfType<Cancelled>())
        );

        Assert.Equal("any=Placed, ship=Placed { OrderId = 1 }, text=text", await ResultsAsync(new Placed(1)));
        Assert.Equal(
            "any=RushPlaced, big=big, ship=RushPlaced { OrderId = 2, Hours = 3 }, text=text",
            await ResultsAsync(new RushPlaced(2, 3))
        );
        Assert.Equal("any=Cancelled, only=4, refund=4, text=text", await ResultsAsync(new Cancelled(4)));
    }

    [Fact]
    public async Task A_class_that_is_not_declared_goes_under_the_name_of_its_base_class()
    {
        await StartAsync(q => Typed(q));

        var message = Queue.CreateMessage<IOrderEvent>(new RushPlaced(1, 2));

        Assert.Equal(("placed", """{"hours":2,"orderId":1}"""), (message.Headers["type"], message.Text));
    }

    [Fact]
    public async Task A_declared_type_with_discriminators_keeps_them()
    {
        await StartAsync(q =>
            q.Type<Animal>("animal").Consumer<Animal>("a", (animal, d) => d.SetResult(animal.GetType().Name))
        );

        Assert.Equal("a=Dog", await ResultsAsync(new Dog()));
    }

    [Fact]
    public async Task Other_languages_name_the_type_in_a_header()
    {
        await StartAsync(q => Typed(q).Consumer<Refund>("refund"));

        var raw = new Message("""{"orderId":7}""")
        {
            Headers = new Dictionary<string, string> { ["Type"] = "cancelled" },
        };

        Assert.Equal("refund=7", await ResultsAsync(raw));
        Assert.Equal(["placed", "cancelled"], (await Queue.GetStatusAsync()).Types);
    }

    [Fact]
    public async Task A_message_that_no_typed_consumer_would_take_is_refused()
    {
        await StartAsync(q => Typed(q).Consumer<Refund>("refund"));
        var misnamed = new Message("{}") { Headers = new Dictionary<string, string> { ["type"] = "canceled" } };

        Assert.Contains(
            "Payment is not declared",
            (await RefusedAsync(MqError.Invalid, Queue.PublishAsync(new Payment("p")))).Message
        );
        Assert.Contains("names no type", (await RefusedAsync(MqError.Invalid, Queue.PublishAsync("text"))).Message);
        Assert.EndsWith(
            "'canceled' is not declared. The types are: placed, cancelled.",
            (await RefusedAsync(MqError.Invalid, Queue.PublishBatchAsync([misnamed]))).Message
        );
        Assert.Equal(0, (await Queue.GetStatusAsync()).Accepted);
    }

    [Fact]
    public async Task A_backlog_from_before_the_types_were_declared_is_read_as_before()
    {
        await StartAsync(_ => { });
        var id = await Queue.PublishAsync(new Cancelled(5));

        await StartAsync(q => Typed(q).Consumer<Refund>("refund"));

        Assert.Equal("5", (await SeenAsync("succeeded", id)).Result);
    }

    [Fact]
    public void Declarations_that_cannot_work_are_refused()
    {
        Assert.Contains("takes Payment, but no type", RefusalOf(q => Typed(q).Consumer<Payment>("c", (_, _) => { })));
        Assert.Contains("OfType needs", RefusalOf(q => q.PullConsumer("c", c => c.OfType<Placed>())));
        Assert.Contains("both Placed and Payment", RefusalOf(q => Typed(q).Type<Payment>("placed")));
        Assert.Contains("both 'placed' and 'again'", RefusalOf(q => Typed(q).Type<Placed>("again")));
        Assert.Contains("no space", RefusalOf(q => q.Type<Placed>("a b")));

        Assert.Contains("IOrderEvent is abstract", RefusalOf(q => q.Type<IOrderEvent>("event")));
        var generated = new MqOptions { Json = OrderJson.Default.Options }.Queue("q", q => Typed(q));
        Assert.Contains("do not know the type Cancelled", Assert.Throws<MqException>(generated.Validate).Message);

        static string RefusalOf(Action<QueueOptions> declare) =>
            Assert.Throws<MqException>(() => new MqOptions().Queue("q", declare).Validate()).Message;
    }

    [Fact]
    public async Task Results_are_typed_and_the_JSON_options_are_set_once()
    {
        await StartAsync(
            q =>
                q.Type<Placed>("placed")
                    .Consumer<Placed>("task", (order, d) => d.SetResult(new Payment($"t{order.OrderId}")))
                    .Consumer<Placed>("none", (_, _) => Task.FromResult(new HttpResponseMessage()))
                    .Consumer(
                        "read",
                        d => d.SetResult(new Payment(d.Result<Payment>("task").Reference + d.Message.Text)),
                        c => c.After("task")
                    ),
            mq =>
            {
                mq.Json.PropertyNamingPolicy = JsonNamingPolicy.SnakeCaseUpper;
                mq.Json.Encoder = System.Text.Encodings.Web.JavaScriptEncoder.UnsafeRelaxedJsonEscaping;
                mq.Json.TypeInfoResolverChain.Add(OrderJson.Default);
            }
        );

        Assert.Equal(
            """read={"REFERENCE":"t1{\"ORDER_ID\":1}"}, task={"REFERENCE":"t1"}""",
            await ResultsAsync(new Placed(1))
        );
    }

    [Fact]
    public async Task Only_the_text_of_a_handlers_task_becomes_its_result()
    {
        await StartAsync(q =>
            q.Consumer("group", Greet)
                .Consumer("lambda", async _ => await Task.Run(() => "awaited"))
                .Consumer<string>("typed", (text, _) => Task.FromResult(text))
                .Consumer("set", d => Task.Run(() =>
                    {
                        d.SetResult("own");
                        return "ignored";
                    }))
                .Consumer("value", _ => ValueTask.FromResult<string?>("value"))
                .Consumer("stream", _ => Task.FromResult(Stream.Null))
        );

        Assert.Equal("group=hello, lambda=awaited, set=own, typed=m, value=value", await ResultsAsync("m"));

        static Task<string> Greet(Delivery _) => Task.FromResult("hello");
    }

    [Fact]
    public async Task A_missing_result_is_a_failure_for_good_that_names_the_consumer()
    {
        await StartAsync(q => q.Consumer("a", d => d.Result<Payment>("charge")));

        var id = await Queue.PublishAsync("m");

        await SeenAsync("dead", id);
        Assert.StartsWith("There is no result of 'charge'.", (await SeenAsync("failed", id)).Error);
    }

    [Fact]
    public void A_value_that_is_held_as_an_interface_or_a_base_class_is_written_whole()
    {
        Assert.Equal("""{"orderId":1}""", Message.FromJson<IOrderEvent>(new Placed(1)).Text);
        Assert.Equal("""{"hours":2,"orderId":1}""", Message.FromJson<Placed>(new RushPlaced(1, 2)).Text);
        Assert.Equal("[1,2]", Message.FromJson(Enumerable.Range(1, 2)).Text);
        Assert.Equal("""{"$type":"dog"}""", Message.FromJson<Animal>(new Dog()).Text);
        Assert.Contains("leaves its fields out", Assert.Throws<MqException>(() => Message.FromJson((1, "a"))).Message);
    }

    private static QueueOptions Typed(QueueOptions queue) => queue.Type<Placed>("placed").Type<Cancelled>("cancelled");

    private async Task<string> ResultsAsync(object body)
    {
        var receipt = await Queue.PublishAsync(Queue.CreateMessage(body), new(WaitUntil.Processed)).WaitAsync(Patience);
        Assert.Equal(MessageState.Completed, receipt.State);
        return string.Join(", ", receipt.Results!.Select(result => $"{result.Key}={result.Value}").Order());
    }

    [JsonDerivedType(typeof(Dog), "dog")]
    private abstract record Animal;

    private sealed record Dog : Animal;

    private sealed class Refund : IConsumer<Cancelled>
    {
        public Task HandleAsync(Cancelled body, Delivery delivery)
        {
            delivery.SetResult(body.OrderId);
            return Task.CompletedTask;
        }
    }
}
