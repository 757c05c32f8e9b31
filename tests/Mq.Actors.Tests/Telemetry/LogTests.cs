using Microsoft.Extensions.Logging;
using Xunit.Abstractions;

namespace Mq.Tests.Telemetry;

public sealed class LogTests(ITestOutputHelper output) : QueueTest(output)
{
    private RecordedLog Logged { get; } = new();

    [Fact]
    public async Task Each_failed_attempt_and_the_dead_letter_are_logged_with_the_exception()
    {
        var thrown = new IOException("See the inner exception.", new TimeoutException("The disk is slow."));
        await StartLoggedAsync(q => q.Consumer("a", _ => throw thrown, c => c.Retry(2, backoff: TimeSpan.Zero)));

        var id = await Queue.PublishAsync("m");

        const string Error = "IOException: See the inner exception. Caused by TimeoutException: The disk is slow.";
        Assert.Equal(
            [
                new LogEntry(
                    "Mq.Deliveries",
                    LogLevel.Warning,
                    $"q/a {id} attempt 1 failed, retry in 0s: {Error}",
                    thrown,
                    ""
                ),
                new LogEntry(
                    "Mq.Deliveries",
                    LogLevel.Error,
                    $"q/a {id} attempt 2 failed for good: {Error}",
                    thrown,
                    ""
                ),
                new LogEntry(
                    "Mq.Deliveries",
                    LogLevel.Error,
                    $"q {id} is dead. See why with: mq show q {id}",
                    thrown,
                    ""
                ),
            ],
            [await Logged.NextAsync(""), await Logged.NextAsync(""), await Logged.NextAsync("")]
        );
    }

    [Fact]
    public async Task A_workers_rejection_is_logged_too()
    {
        await StartLoggedAsync(q => q.PullConsumer("a"));
        var id = await Queue.PublishAsync("m");

        await Queue.Pull("a").NackAsync(await Queue.Pull("a").TakeAsync(), "no stock");

        Assert.Equal($"q/a {id} attempt 1 failed, retry in 1s: no stock", (await Logged.NextAsync("")).Text);
    }

    [Fact]
    public async Task Without_a_logger_failures_go_to_the_log_of_the_actor_system()
    {
        await StartAsync(q => q.Consumer("a", _ => throw new TimeoutException(), c => c.Retry(attempts: 1)));

        await EventFilter.Exception<TimeoutException>().ExpectAsync(2, Patience, () => Queue.PublishAsync("m"));
    }

    [Fact]
    public async Task A_flood_is_cut_short_with_a_notice()
    {
        const int Messages = 3000;
        await StartLoggedAsync(q => q.Consumer("a", FailForGood));

        await Queue.PublishBatchAsync(Enumerable.Repeat(new Message("m"), Messages));
        await Queue.WaitUntilIdleAsync();
        await StopAsync();

        var texts = Logged.TakeAll().ConvertAll(entry => entry.Text);
        Assert.InRange(texts.Count(text => text.Contains("is dead")), 100, Messages - 1);
        Assert.Contains("q: more failures than are shown here. See them all with: mq audit q --errors", texts);
    }

    [Fact]
    public async Task In_a_flood_every_last_attempt_keeps_its_stack_and_only_some_retries_do()
    {
        const int Messages = 3000;
        await StartLoggedAsync(q =>
            q.Consumer("a", _ => throw new TimeoutException(), c => c.Retry(2, backoff: TimeSpan.Zero))
        );

        await Queue.PublishBatchAsync(Enumerable.Repeat(new Message("m"), Messages));
        await Queue.WaitUntilIdleAsync();

        var withStack = await Queue.ReadAuditAsync().Where(entry => entry.Detail is not null).ToListAsync();
        Assert.Equal(Messages, withStack.Count(entry => entry.Attempt == 2));
        Assert.InRange(withStack.Count(entry => entry.Attempt == 1), 100, Messages - 1);
    }

    [Fact]
    public async Task A_handler_logs_in_a_scope_with_its_queue_consumer_message_and_attempt()
    {
        var logger = Logged.Factory.CreateLogger("shop");
        await StartLoggedAsync(q => q.Consumer("a", async _ =>
            {
                await Task.Yield();
                logger.LogInformation("charging");
            }));

        var id = await Queue.PublishAsync("m");

        Assert.Equal($"Queue=q Consumer=a MessageId={id} Attempt=1", (await Logged.NextAsync("charging")).Scope);
    }

    [Fact]
    public async Task An_absent_consumer_and_an_open_breaker_are_logged()
    {
        await StartAsync(q => q.Consumer("gone", Succeed));
        await Queue.PauseAsync("gone");
        await Queue.PublishAsync("m");

        await StartLoggedAsync(q => q.Consumer("a", _ => throw new TimeoutException(), c => c.Breaker(failures: 1)));
        await Queue.PublishAsync("m");

        Assert.Equal(LogLevel.Warning, (await Logged.NextAsync("Consumer 'gone' of queue 'q' is absent")).Level);
        Assert.Equal(LogLevel.Warning, (await Logged.NextAsync("The breaker of consumer 'a' has opened")).Level);
    }

    [Fact]
    public async Task A_failures_causes_and_stack_are_bounded_and_outlast_a_restart()
    {
        await StartAsync(
            q => q.Consumer("a", _ => FailDeeply(depth: 300), c => c.Retry(attempts: 1)),
            mq => mq.LoggerFactory = Logged.Factory
        );
        var id = await Queue.PublishAsync("m");
        await SeenAsync("dead", id);

        await StartAsync(q => q.Consumer("a", Succeed));

        var report = (await Queue.GetMessageAsync(id))!;
        var detail = report.Deliveries[0].Detail!;
        Assert.StartsWith("System.IO.IOException: outer\n   at Mq.Tests.Telemetry.LogTests.FailDeeply", detail);
        Assert.Contains("Caused by System.FormatException: ", detail);
        Assert.InRange(detail.Length, 1000, Limits.ErrorDetailLength);
        Assert.Equal(detail, report.History.Single(entry => entry.Event == "failed").Detail);
        Assert.Contains(
            "Exception at a, attempt 1\n  System.IO.IOException: outer\n",
            Mq.Commands.MessageText.Of(report)
        );
    }

    private static void FailDeeply(int depth)
    {
        if (depth == 0)
            throw new IOException("outer", Xunit.Record.Exception(() => int.Parse("x")));
        FailDeeply(depth - 1);

        // This keeps the call from becoming a jump, which would leave no frame.
        GC.KeepAlive(depth);
    }

    private Task StartLoggedAsync(Action<QueueOptions> queue) =>
        StartAsync(queue, mq => mq.LoggerFactory = Logged.Factory);
}
