using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Metadata;
using Microsoft.EntityFrameworkCore.Metadata.Builders;
using Microsoft.EntityFrameworkCore.Metadata.Conventions;

namespace Mq.EntityFrameworkCore.Model;

/// <summary>Exempts the outbox's tables from those of the application's model-wide rules that would break it.</summary>
internal sealed class PlainColumnsConvention : IModelFinalizingConvention
{
    private const string NpgsqlIdStrategy = "Npgsql:ValueGenerationStrategy";
    private const string HasChangeTrackingProxies = "ModelValidator.FullChangeTrackingNotificationsRequired";

    public void ProcessModelFinalizing(
        IConventionModelBuilder modelBuilder,
        IConventionContext<IConventionModelBuilder> context
    )
    {
        var model = (IMutableModel)modelBuilder.Metadata;
        if (model.FindEntityType(typeof(OutboxMessage)) is not { } messages)
            return;
        foreach (var entity in new[] { messages, model.FindEntityType(typeof(OutboxIdentity))! })
        {
            KeepPlainColumns(entity);

            // Only a proxy of these classes can notify of its changes.
            if (model[HasChangeTrackingProxies] is not true)
                entity.SetChangeTrackingStrategy(ChangeTrackingStrategy.Snapshot);
        }
        messages.GetProperty(nameof(OutboxMessage.Reason)).IsNullable = true;
        LetDatabaseNumberRows(messages);
    }

    /// <summary>The relay uses SQL, so no value converter or length limit may apply.</summary>
    private static void KeepPlainColumns(IMutableEntityType entity)
    {
        foreach (var property in entity.GetProperties().Where(property => !property.IsShadowProperty()))
        {
            if (property.GetMaxLength() is not null)
                property.SetMaxLength(null);
            if (property.GetValueConverter() is not null)
                property.SetValueConverter(converter: null);
            if (property.GetProviderClrType() is not null)
                property.SetProviderClrType(null);
            property.RemoveAnnotation(RelationalAnnotationNames.ColumnType);
        }
    }

    private static void LetDatabaseNumberRows(IMutableEntityType messages)
    {
        var id = messages.GetProperty(nameof(OutboxMessage.Id));
        id.ValueGenerated = ValueGenerated.OnAdd;

        // With HiLo, each replica would number rows from its own range, and the order would be lost.
        if (messages.Model[NpgsqlIdStrategy] is not Enum strategy || strategy.ToString() != "SequenceHiLo")
            return;
        var identityColumn = Enum.Parse(strategy.GetType(), "IdentityByDefaultColumn");
        id.SetAnnotation(NpgsqlIdStrategy, identityColumn);
    }
}
