namespace Mq.Host.Configuration.Hocon;

/// <summary>Bounds the resolver's work and depth, since substitutions can double a value at every step.</summary>
internal sealed class ExpansionBudget
{
    private const int MaxDepth = 500;
    private const int MaxWork = 16 << 20;
    private const int WorkPerNode = 8;

    private int _depth;
    private long _work;

    public void Enter(Origin origin)
    {
        _depth++;
        Spend(origin, nodes: 1);
    }

    public void Leave() => _depth--;

    public void Spend(Origin origin, long nodes, long characters = 0)
    {
        _work += nodes * WorkPerNode + characters;
        if (_depth > MaxDepth || _work > MaxWork)
            throw new ConfigException(origin, "the substitutions are too deep, or make the configuration too large.");
    }
}
