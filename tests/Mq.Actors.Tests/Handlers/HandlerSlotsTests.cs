using System.Diagnostics;
using Xunit.Abstractions;

namespace Mq.Tests.Handlers;

public class HandlerSlotsTests(ITestOutputHelper output) : QueueTest(output, "akka.loglevel = OFF")
{
    [Fact]
    public async Task An_exception_whose_message_throws_fails_its_attempt_and_frees_its_slot()
    {
        await StartAsync(q =>
            q.Consumer("handler", delivery => delivery.Fail(new UnreadableException()), c => c.Retry(attempts: 1))
                .Consumer("filter", Succeed, c => c.Where(_ => throw new UnreadableException()))
        );

        await Queue.PublishBatchAsync([new("1"), new("2")]);

        var dead = await SeenAsync("dead", times: 2);
        Assert.All((await Queue.GetMessageAsync(dead.Message!.Value))!.Deliveries, delivery =>
            Assert.Contains("UnreadableException", delivery.Error)
        );
    }

    [Fact]
    public async Task A_listener_that_throws_costs_no_slot()
    {
        using var listener = new ActivityListener
        {
            ShouldListenTo = source => source.Name == MqTelemetry.Name,
            Sample = (ref options) =>
                options.Tags!.Any(tag => tag.Value is "listened-to")
                    ? ActivitySamplingResult.AllData
                    : ActivitySamplingResult.None,
            ActivityStopped = span =>
                _ = span.GetTagItem("messaging.consumer.group.name") is "listened-to"
                    ? throw new InvalidOperationException()
                    : 0,
        };
        ActivitySource.AddActivityListener(listener);
        await StartAsync(q => q.Consumer("listened-to", Succeed));

        await Queue.PublishBatchAsync([new("1"), new("2")]);

        await SeenAsync("completed", times: 2);
    }

    private sealed class UnreadableException : Exception
    {
        public override string Message => throw new NotSupportedException();
    }
}
