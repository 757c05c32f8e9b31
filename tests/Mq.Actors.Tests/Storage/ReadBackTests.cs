using System.Text;
using Mq.Cluster.Wire;
using Mq.Tests.Simulation;
using Xunit.Abstractions;

namespace Mq.Tests.Storage;

/// <summary>
/// Odd values go into every field of the public API that is stored. Each is refused, or reads the same after a restart.
/// </summary>
public class ReadBackTests(ITestOutputHelper output) : QueueTest(output)
{
    private Random _random = new(0);

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public async Task Whatever_the_public_API_accepts_is_read_back(int seed)
    {
        _random = new Random(seed);
        await StartAsync(q => q.PullConsumer("a"));
        var ids = new List<MessageId>();
        var refused = 0;
        for (var i = 0; i < 400; i++)
        {
            var error = await Record.ExceptionAsync(() => CallAsync(ids));
            Assert.True(
                error
                    is null
                        or MqException
                        {
                            Error: MqError.Invalid or MqError.TooLarge or MqError.NotFound or MqError.Conflict
                        },
                $"Call {i}: {error}"
            );
            refused += error is null ? 0 : 1;
        }
        var before = await DescribeAsync(ids);

        await StartAsync(q => q.PullConsumer("a"));

        Assert.Equal(before, await DescribeAsync(ids));
        Assert.InRange(refused, 40, 360);
    }

    private async Task CallAsync(List<MessageId> ids)
    {
        var worker = Queue.Pull("a");
        switch (_random.Next(6))
        {
            case 0:
                await Queue.AddConsumersAsync(graph =>
                    graph.PullConsumer(_random.Pick("b", "c", "d", Text()), Configure)
                );
                break;
            case 1 or 2:
                var message = new Message(Text() ?? "m")
                {
                    Key = Sometimes(Text),
                    DedupeKey = Sometimes(Text),
                    Delay = Sometimes(Duration),
                    Headers = Headers(),
                };
                var checkpoint = Sometimes(() => new Checkpoint(_random.Pick("position", Text()), Text()));
                ids.Add((await Queue.PublishBatchAsync([message], checkpoint: checkpoint))[0].Id);
                break;
            case 3:
                await Queue.PauseAsync(_random.Pick("b", Text()));
                break;
            default:
                var lease = (await worker.PollAsync())?.Lease ?? Text();
                await _random.Pick<Func<Task>>(
                    () => worker.AckAsync([new Ack(lease, Text())]),
                    () =>
                        worker.NackAsync([
                            new Nack(
                                lease,
                                Text(),
                                Permanent: _random.Next(2) == 0,
                                Sometimes<TimeSpan?>(() => Duration())
                            ),
                        ]),
                    () => worker.PostponeAsync([new Postponement(lease, Duration())])
                )();
                break;
        }
    }

    private void Configure(ConsumerOptions consumer) =>
        _random.Pick<Action>(
            () =>
                consumer.Filter(
                    new MessageFilter
                    {
                        Headers = Headers(),
                        StartsWith = Sometimes(Text),
                        Contains = Sometimes(Text),
                        Regex = Sometimes(Text),
                    }
                ),
            () => consumer.Filter(new MessageFilter { Headers = Headers(), IgnoreCase = true }),
            () => consumer.After(_random.Pick("a", Text())),
            () => consumer.Formerly(_random.Pick("e", Text())),
            () => consumer.Retry(Number(), Duration(), Duration()),
            () => consumer.Breaker(Number(), Duration()),
            () => consumer.Rate(Number(), Duration()).Lease(Duration()).Concurrency(Number())
        )();

    private async Task<List<string>> DescribeAsync(List<MessageId> ids)
    {
        var lines = new List<string> { Exact(await Queue.GetCheckpointAsync("position")) };
        lines.AddRange((await Queue.GetStatusAsync()).Consumers.Select(c => Encoding.UTF8.GetString(WireJson.Of(c))));
        foreach (var id in ids)
        {
            var report = (await Queue.GetMessageAsync(id))!;
            var message = report.Message;
            lines.Add(
                $"{report.State} {Exact(message.Text)} {Exact(message.Key)} {Exact(message.DedupeKey)} {message.Delay}"
            );
            lines.AddRange(message.Headers.Select(header => $"{Exact(header.Key)}={Exact(header.Value)}"));
            lines.AddRange(
                report.Deliveries.Select(d =>
                    $"{d.Consumer} {d.State} {d.Attempts} {Exact(d.Result)} {Exact(d.Error)} {d.Due:O}"
                )
            );
        }
        return lines;
    }

    // Half a surrogate pair must not pass for the character that replaces it.
    private static string Exact(string? text) => text is null ? "null" : string.Join(".", text.Select(c => (int)c));

    private T? Sometimes<T>(Func<T> value) => _random.Next(3) == 0 ? value() : default;

    private string Text() =>
        _random.Pick(
            "x",
            "y",
            "é",
            "😀",
            "\0",
            " ",
            "",
            null,
            "\uD800",
            "x\uDC00",
            new string('€', 256),
            new string('x', 17_000)
        )!;

    private int Number() => _random.Pick(1, 2, 100_000, 0, -1, int.MaxValue);

    private TimeSpan Duration() =>
        _random.Pick(
            TimeSpan.Zero,
            TimeSpan.FromSeconds(1),
            TimeSpan.FromHours(1),
            Limits.Duration,
            TimeSpan.MaxValue,
            TimeSpan.MinValue
        );

    private Dictionary<string, string> Headers()
    {
        var headers = new Dictionary<string, string>();
        for (var count = _random.Pick(0, 0, 1, 2); count > 0; count--)
            headers[Text() ?? "name"] = Text();
        return headers;
    }
}
