using System.CommandLine;
using Mq.Client;
using Mq.Client.Wire;
using Mq.Commands;

namespace Mq.Host.Cli;

/// <summary>Lists a queue's schedules, or pauses, resumes or runs one.</summary>
internal static class SchedulesCommand
{
    private static readonly Argument<string> Action = new("ACTION")
    {
        Description = "list, which is the default; or pause, resume or run.",
        Arity = ArgumentArity.ZeroOrOne,
    };
    private static readonly Argument<string> Schedule = new("SCHEDULE")
    {
        Description = "The schedule to pause, resume or run.",
        Arity = ArgumentArity.ZeroOrOne,
    };
    private static readonly Argument<string> OptionalQueue = new("QUEUE")
    {
        Description = "The queue's name. Without it, the schedules of all are listed.",
        Arity = ArgumentArity.ZeroOrOne,
    };

    public static Command Create() =>
        ClientCommand.Define(
            "schedules",
            "List schedules with their next occurrences, or pause, resume or run one.",
            [OptionalQueue, Action, Schedule],
            RunAsync
        );

    private static Task<CommandResult> RunAsync(CommandContext context)
    {
        var queue = context.Optional(OptionalQueue);
        var action = Parameters.Word(context.Optional(Action));
        var schedule = context.Optional(Schedule);
        if (queue is null)
            return ListAllAsync(context);
        var client = context.ScheduleClient(queue);
        return (action, schedule) switch
        {
            (null or "list", null) => ListAsync(client, queue),
            ("pause" or "resume", not null) => SetPausedAsync(client, schedule, paused: action == "pause"),
            ("run", not null) => RunNowAsync(client, schedule),
            _ => throw new MqException(
                MqError.Invalid,
                "Write mq schedules QUEUE to list them, or mq schedules QUEUE pause|resume|run SCHEDULE."
            ),
        };
    }

    private static async Task<CommandResult> ListAllAsync(CommandContext context)
    {
        var answer = await context.StatusClient.ListQueuesAsync();
        var tables = answer
            .Queues.Where(queue => queue.Schedules is not null)
            .Select(queue => $"{queue.Name}:\n{QueueCommands.DescribeSchedules(queue.ToStatus().Schedules)}");
        return new CommandResult(string.Join('\n', tables.DefaultIfEmpty("No queue has schedules.")));
    }

    private static async Task<CommandResult> ListAsync(ScheduleClient client, string queue)
    {
        var answer = await client.ListAsync();
        if (answer.Schedules.Count == 0)
            return new CommandResult($"{queue} has no schedules.");
        var schedules = answer.Schedules.Values.Select(schedule => schedule.ToStatus());
        return new CommandResult(QueueCommands.DescribeSchedules([.. schedules]));
    }

    private static async Task<CommandResult> SetPausedAsync(ScheduleClient client, string schedule, bool paused)
    {
        await client.SetPausedAsync(schedule, paused);
        return new CommandResult(paused ? $"Paused {schedule}." : $"Resumed {schedule}.");
    }

    private static async Task<CommandResult> RunNowAsync(ScheduleClient client, string schedule)
    {
        var answer = await client.RunAsync(schedule);
        return new CommandResult(answer.Id);
    }
}
