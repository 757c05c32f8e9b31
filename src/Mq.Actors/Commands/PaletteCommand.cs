namespace Mq.Commands;

/// <summary>One of <see cref="QueueCommands"/>, for a console that hands over pairs of switch and value.</summary>
internal sealed record PaletteCommand(
    string Name,
    string Description,
    IReadOnlyList<CommandSwitch> Switches,
    Func<QueueCommands, SwitchValues, Task<CommandResult>> Call
)
{
    /// <summary>Gives one reply: the output, followed by the cause if it failed.</summary>
    public async Task<(bool Done, string Text)> RunAsync(
        QueueCommands commands,
        IEnumerable<(string Flag, string Value)> arguments
    )
    {
        var result = await QueueCommands
            .CatchRefusalAsync(() => Call(commands, new SwitchValues(Switches, arguments)))
            .ConfigureAwait(false);
        var text = $"{result.Output}\n{result.Error}".Trim('\n');
        return (Done: result.Outcome == CommandOutcome.Done, text);
    }
}
