using Akka.Actor;
using Mq.Commands;

namespace Mq.Tests.Commands;

public sealed class QueueCommandsTests : IAsyncLifetime
{
    private readonly ActorSystem _system = ActorSystem.Create("commands", "akka.loglevel = OFF");
    private MessageQueues _queues = null!;
    private QueueCommands _commands = null!;
    private volatile bool _inStock;

    public async Task InitializeAsync()
    {
        _queues = await MessageQueues.StartAsync(
            _system,
            new MqOptions { Store = MqStore.Memory }.Queue("orders", queue =>
            {
                queue.Capacity = 1;
                queue.Consumer(
                    "reserve",
                    d => d.SetResult(_inStock ? "shelf\n7" : throw new DeliveryException("no \e[31mstock")),
                    c => c.Retry(attempts: 1)
                );
                queue.Consumer("ship", _ => { }, c => c.After("reserve"));
            })
        );
        _commands = new QueueCommands(_queues);
    }

    public async Task DisposeAsync()
    {
        await _queues.DisposeAsync();
        await _system.Terminate();
    }

    [Fact]
    public async Task Send_until_processed_prints_the_id_the_state_and_the_results()
    {
        _inStock = true;
        var sent = await ProcessAsync("order");
        Assert.Equal(CommandOutcome.Done, sent.Outcome);
        Assert.Equal(["completed", @"reserve: shelf\n7"], sent.Output.Split('\n')[1..]);
        Assert.Equal(
            """
            orders: depth 0 of 1 [----------], 0 bytes, 0 waiting producers
              1 accepted, 1 completed (0 unmatched), 0 dead, 0 cancelled
              CONSUMER  AFTER    WAITING  READY  RUNNING  RETRYING  SUCCEEDED  SKIPPED  FAILED  BLOCKED  RETRIES  NOTE
              reserve                  0      0        0         0          1        0       0        0        0
              ship      reserve        0      0        0         0          1        0       0        0        0
            """,
            (await _commands.StatusAsync()).Output
        );
    }

    [Fact]
    public async Task A_dead_letter_is_listed_with_its_error_and_a_redrive_says_what_found_no_room()
    {
        var sent = await ProcessAsync(new string('é', 19) + "x€ and more");
        var id = sent.Output.Split('\n')[0];
        Assert.Equal(
            (CommandOutcome.Failed, $"The message ended dead. See: mq show orders {id}"),
            (sent.Outcome, sent.Error)
        );
        await ProcessAsync("second");
        var dead = (await _commands.DeadAsync("orders", max: 1)).Output;
        Assert.Matches(
            $@"{id}  é{{19}}x\.\.\. \(51 bytes\)  reserve +1  .*no \\u001b\[31mstock\nThere may be more: add --after {id}$",
            dead
        );
        Assert.Matches("ship +blocked", (await _commands.ShowAsync("orders", id)).Output);

        await _commands.PauseAsync("orders", "reserve");
        var redriven = await _commands.RedriveAsync("orders", null, TimeSpan.Zero);
        Assert.Equal(("Redrove 1 message.", CommandOutcome.TimedOut), (redriven.Output, redriven.Outcome));
        Assert.Contains("1 dead letter", redriven.Error);
    }

    [Fact]
    public async Task A_paused_consumer_shows_in_status_and_holds_the_queue_until_resumed()
    {
        _inStock = true;
        await _commands.PauseAsync("orders", "reserve");
        var held = await _commands.SendAsync(
            "orders",
            new Message([0xff]),
            new(WaitUntil.Processed, TimeSpan.FromMilliseconds(1))
        );
        Assert.Equal(CommandOutcome.TimedOut, held.Outcome);
        Assert.Matches("reserve .* paused", (await _commands.StatusAsync("orders")).Output);
        Assert.Matches(
            @"(?s): pending.*\(1 byte, not text\).*ship +waiting +0 +waiting for: [^\n]*reserve",
            (await _commands.ShowAsync("orders", held.Output)).Output
        );
        Assert.Equal(
            CommandOutcome.TimedOut,
            (await _commands.SendAsync("orders", new Message("full"), new(Timeout: TimeSpan.Zero))).Outcome
        );

        await _commands.ResumeAsync("orders", "reserve");
        Assert.Equal(CommandOutcome.Done, (await ProcessAsync("next")).Outcome);
    }

    [Fact]
    public async Task A_refusal_is_a_result_with_one_inert_line()
    {
        Assert.Equal(
            new CommandResult("", CommandOutcome.Failed, @"There is no queue 'a\nb'. The queues are: orders."),
            await _commands.StatusAsync("a\nb")
        );
        Assert.Equal(CommandOutcome.BadUsage, (await ProcessAsync("")).Outcome);
        Assert.Equal(CommandOutcome.BadUsage, (await _commands.RedriveAsync("orders", ["nonsense"])).Outcome);
        Assert.Equal(CommandOutcome.Failed, (await _commands.ShowAsync("orders", "nonsense")).Outcome);
        Assert.Equal(CommandOutcome.Failed, (await _commands.PauseAsync("orders", "nobody")).Outcome);
    }

    private Task<CommandResult> ProcessAsync(string body) =>
        _commands.SendAsync("orders", new Message(body), new(WaitUntil.Processed, TimeSpan.FromMinutes(1)));
}
